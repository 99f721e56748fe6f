export interface PrivateApiSpec {
  readonly name: string;
  /** Why no documented API will do. */
  readonly reason: string;
  /** What happens without it, as a sentence for the operator. */
  readonly fallback: string;
  /** Tries the API on objects in memory. Throwing counts as false. */
  readonly check: () => boolean;
}

export interface PrivateApi extends PrivateApiSpec {
  readonly available: boolean;
  /** For an API that passed its check, and then proves to be absent on a real connection. It warns on standard error. */
  lose(): void;
}

export const PRIVATE_APIS: PrivateApi[] = [];
/** Names of APIs that count as absent, so that tests can run the fallbacks. */
export const WITHHELD = new Set<string>();

/** Declares a use of something that Node, undici or Fastify does not document. It is checked once. */
export function privateApi(spec: PrivateApiSpec): PrivateApi {
  let works: boolean | undefined;
  const api: PrivateApi = {
    ...spec,
    get available() {
      return (works ??= passes(spec.check)) && (WITHHELD.size === 0 || !WITHHELD.has(spec.name));
    },
    lose() {
      if (works !== false) process.emitWarning(warningOf(spec), 'SizeveilWarning');
      works = false;
    },
  };
  PRIVATE_APIS.push(api);
  return api;
}

function passes(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}

const warningOf = ({ name, fallback }: PrivateApiSpec): string =>
  `A private API (${name}) does not work as expected on Node ${process.versions.node}. ${fallback} ` +
  'Upgrade sizeveil, or use a Node release that it was tested with.';

/** Runs the checks that have not run yet, and gives one warning for each API that is absent. */
export const privateApiWarnings = (): string[] => PRIVATE_APIS.filter(({ available }) => !available).map(warningOf);
