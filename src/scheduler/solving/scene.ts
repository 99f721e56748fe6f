import type { Encoding } from '../../catalog/catalog.js';
import type { Deployment, Subject } from '../../observer/subject.js';
import type { SolvingOptions } from '../options.js';
import type { Problems } from './problem.js';

/** What an observer watches, for one kind of client. */
export interface Scene {
  readonly subject: Subject;
  readonly deployment: Deployment;
}

export type Scenes = Record<Encoding, Scene>;

/** `coverFails` where real traffic has shown that browsers get no fresh cover. */
export function scenesOf(
  problems: Problems,
  store: Omit<Subject, 'catalog'>,
  { behindFront, wire, http2, coverRequests = false, neverBare }: SolvingOptions,
  coverFails: boolean,
): Scenes {
  const sceneOf = (client: Encoding): Scene => ({
    // Where only gzip clients have come, their sizes are all that is known.
    subject: { ...store, catalog: problems[problems[client].view.keys.length > 0 ? client : 'gzip'].view },
    deployment: {
      position: behindFront ? 'cdn' : 'edge',
      tls: !behindFront && wire?.tls === true,
      coverRequests: coverRequests && !coverFails,
      ...{ client, http2, neverBare, wire },
    },
  });
  return { identity: sceneOf('identity'), gzip: sceneOf('gzip') };
}
