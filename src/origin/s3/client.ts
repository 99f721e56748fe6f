import { S3Client } from '@aws-sdk/client-s3';
import type { S3Spec } from '../spec.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** A slow client holds its socket to the bucket, so the SDK's 50 would let a few of them stall the rest. */
const MAX_SOCKETS = 8_192;
/** What stores with an endpoint of their own expect when they have no regions. */
const FALLBACK_REGION = 'us-east-1';

/** A client with the SDK's own credential chain and signer. */
export async function s3Client(spec: S3Spec, ca?: Buffer): Promise<S3Client> {
  // The notice concerns later releases of the SDK, and an operator can do nothing about it.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const endpoint = spec.endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
  const agent = { keepAlive: true, maxSockets: MAX_SOCKETS };
  return new S3Client({
    endpoint,
    region: spec.region ?? (await configuredRegion(endpoint)),
    forcePathStyle: endpoint !== undefined,
    followRegionRedirects: true,
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: CONNECT_TIMEOUT_MS, httpAgent: agent, httpsAgent: { ...agent, ca } },
  });
}

async function configuredRegion(endpoint: string | undefined): Promise<string> {
  // Left to itself, the SDK may ask an instance's metadata service, which says nothing about another store.
  if (endpoint !== undefined) return process.env.AWS_REGION ?? FALLBACK_REGION;
  return new S3Client({}).config.region().catch(() => FALLBACK_REGION);
}
