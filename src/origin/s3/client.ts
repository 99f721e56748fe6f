import { S3Client } from '@aws-sdk/client-s3';
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS, NODE_REGION_CONFIG_OPTIONS } from '@smithy/core/config';
import type { S3Spec } from '../spec.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** A slow client holds its socket to the bucket, so the SDK's 50 would let a few of them stall the rest. */
const MAX_SOCKETS = 8_192;
/** What stores with an endpoint of their own expect when they have no regions. */
const FALLBACK_REGION = 'us-east-1';

interface Refusal {
  readonly $response?: { statusCode: number; headers: Record<string, string | undefined> };
  /** From the body of AuthorizationHeaderMalformed. */
  readonly Region?: string;
}

/** The bucket's region, where a store has turned a request away for naming another. */
function regionIn({ $response, Region }: Refusal): string | undefined {
  if (!$response || ![301, 307, 400].includes($response.statusCode)) return undefined;
  return /^[a-z0-9-]+$/i.exec($response.headers['x-amz-bucket-region'] ?? Region ?? '')?.[0];
}

/** A client with the SDK's own credential chain and signer. */
export async function s3Client(spec: S3Spec): Promise<S3Client> {
  // The notice concerns later releases of the SDK, and an operator can do nothing about it.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const endpoint = spec.endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
  const agent = { keepAlive: true, maxSockets: MAX_SOCKETS };
  // Last of all the SDK asks an instance's metadata service, which says nothing about another store.
  const sources = { ...NODE_REGION_CONFIG_OPTIONS, ...(endpoint !== undefined && { default: FALLBACK_REGION }) };
  const configuredRegion = loadConfig(sources, NODE_REGION_CONFIG_FILE_OPTIONS);
  let region = spec.region ?? (await configuredRegion().catch(() => FALLBACK_REGION));
  const client = new S3Client({
    endpoint,
    region: () => Promise.resolve(region),
    forcePathStyle: endpoint !== undefined,
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: CONNECT_TIMEOUT_MS, httpAgent: agent, httpsAgent: { ...agent, ca: spec.ca } },
  });
  // The SDK can follow such a redirect, but forgets it at once.
  client.middlewareStack.add(
    (next) => async (args) => {
      const tried = region;
      try {
        return await next(args);
      } catch (error) {
        const named = regionIn(error as Refusal);
        if (named === undefined || named === tried) throw error;
        region = named;
        return next(args);
      }
    },
    { step: 'initialize' },
  );
  return client;
}
