import type { Observation } from './observation.js';
import { Observer } from './observer.js';
import type { Deployment, Padding, Subject } from './subject.js';

/** What an observer learns in every scenario that applies to the store. */
export const observe = (subject: Subject, deployment: Deployment, padding: Padding): Observation =>
  new Observer(subject, deployment).observe(padding);
