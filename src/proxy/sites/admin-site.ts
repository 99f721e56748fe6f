import type { AdminSite } from '../../admin/site.js';
import type { TrafficSource } from '../../admin/status.js';
import { originOptionsOf } from '../../config/groups/origin.js';
import { messageOf } from '../../errors.js';
import { checkOrigin } from '../../origin/open.js';
import { describeOrigin } from '../../origin/spec.js';
import { expiryWarningOf, faultOf, validityOf } from '../certificates/key-pair.js';
import type { RunningSite } from '../server.js';
import type { PreparedSite } from './site-options.js';

/** Anyone may ask /readyz, so one answer of the origin's is used for this long. */
const ORIGIN_CHECK_MS = 1000;
/** Below the readiness probe's timeout in config/kubernetes.yaml. */
const ORIGIN_TIMEOUT_MS = 2000;

export function validityWarningOf({ certificate, names }: PreparedSite): string | undefined {
  return certificate?.pair && (faultOf(certificate.pair, names) ?? expiryWarningOf(certificate.pair));
}

/** Gives a function that says whether the origin answers. It logs each change. */
function originWatcher({ options: { spec, config }, log }: PreparedSite): () => Promise<boolean> {
  let latest: Promise<boolean> | undefined;
  let answered = true;
  async function ask(): Promise<boolean> {
    const options = { ...originOptionsOf(config), timeoutMs: ORIGIN_TIMEOUT_MS };
    const failure = await checkOrigin(spec, options).then(() => undefined, messageOf);
    if (failure !== undefined && answered) log.warn(`Not ready, because the origin does not answer: ${failure}`);
    if (failure === undefined && !answered) log.info('The origin answers again.');
    setTimeout(() => (latest = undefined), ORIGIN_CHECK_MS).unref();
    return (answered = failure === undefined);
  }
  return () => (latest ??= ask());
}

/** What the admin port shows of a running site. */
export function adminSiteOf(site: RunningSite, sent: TrafficSource, warnings: string[]): AdminSite {
  const { options, certificate, scheduler } = site;
  const originAnswers = originWatcher(site);
  return {
    name: options.name,
    hosts: options.hosts,
    scheduler,
    origin: describeOrigin(options.spec),
    padder: {
      get traffic() {
        return sent.traffic;
      },
      get warnings() {
        return [warnings, certificate?.warning ?? [], validityWarningOf(site) ?? [], sent.warnings].flat();
      },
      refresh: async () => sent.refresh?.(),
    },
    certificateExpiresAt: () => certificate?.pair && validityOf(certificate.pair).to,
    originAnswers,
    async unready() {
      if (certificate && !certificate.pair) return 'waiting for the first certificate';
      return options.config.readyNeedsOrigin && !(await originAnswers()) ? 'the origin does not answer' : undefined;
    },
  };
}
