import type { ServerResponse } from 'node:http';

const METHOD_NAMES = ['writeHead', 'write', 'end', 'flushHeaders', 'writeEarlyHints', 'emit'] as const;
const STATE_NAMES = ['headersSent', 'writableEnded', 'writableNeedDrain'] as const;

export type Methods = Record<(typeof METHOD_NAMES)[number], (...args: unknown[]) => unknown>;

/** What takes a response's writes in place of Node, and reports how far the app has come. */
export type Receiver = Methods & Record<(typeof STATE_NAMES)[number], boolean>;

export interface Hooks {
  /** The methods that the response had before. */
  readonly native: Methods;
  receiver: Receiver | undefined;
}

const HOOKS = Symbol('sizeveil hooks');
type Hooked = ServerResponse & { [HOOKS]: Hooks };

// All responses share these functions: V8 turns an object with getters of its own into a slow dictionary.
const HOOKED_METHODS = Object.fromEntries(
  METHOD_NAMES.map((name) => [
    name,
    function (this: Hooked, ...args: unknown[]): unknown {
      const { receiver, native } = this[HOOKS];
      return receiver ? receiver[name](...args) : native[name].apply(this, args);
    },
  ]),
);
const HOOKED_STATE: PropertyDescriptorMap = Object.fromEntries(
  STATE_NAMES.map((name) => [
    name,
    {
      configurable: true,
      get(this: Hooked): unknown {
        return this[HOOKS].receiver?.[name] ?? Reflect.get(Object.getPrototypeOf(this) as object, name, this);
      },
    },
  ]),
);

/**
 * Puts hooks in place of a response's writing methods. They change nothing until they have a receiver, and middleware
 * that wraps those methods afterwards writes into them.
 */
export function hooksOf(response: ServerResponse): Hooks {
  if (HOOKS in response) return (response as Hooked)[HOOKS];
  const { writeHead, write, end, flushHeaders, writeEarlyHints, emit } = response as unknown as Methods;
  const hooks = { native: { writeHead, write, end, flushHeaders, writeEarlyHints, emit }, receiver: undefined };
  Object.defineProperties(Object.assign(response, HOOKED_METHODS, { [HOOKS]: hooks }), HOOKED_STATE);
  return hooks;
}

/** Whether other code has wrapped the response's methods first, and so would see our bytes in place of the app's. */
export function isWrappedByOthers(response: ServerResponse): boolean {
  return !(HOOKS in response) && ['writeHead', 'write', 'end'].some((name) => Object.hasOwn(response, name));
}
