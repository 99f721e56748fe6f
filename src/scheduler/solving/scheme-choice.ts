import { type Encoding, ENCODINGS } from '../../catalog/catalog.js';
import type { GoalOutcome } from '../../observer/search.js';
import type { CrowdTable } from '../../video/crowd-table.js';
import type { SolvingOptions } from '../options.js';
import type { Ladders } from '../scheme.js';
import { GoalChoice } from './goal-choice.js';
import { LadderChoice } from './ladder-choice.js';
import type { Problems } from './problem.js';
import type { Scenes } from './scene.js';
import { VideoChoice } from './video-choice.js';

interface Padding {
  readonly ladders: Ladders;
  readonly table?: CrowdTable;
}

export interface Chosen extends Padding {
  /** Why it should be published. Undefined where it is the scheme in use. */
  readonly reason?: string;
  readonly goals?: Record<Encoding, GoalOutcome>;
  readonly videoWarning?: string;
}

export interface Situation {
  readonly scenes: Scenes;
  /** Of the objects that a table leaves to the ladder. */
  readonly problemsBeside: (table: CrowdTable | undefined) => Problems;
  /** The kind of client that most requests come from. */
  readonly client: Encoding;
  /** Someone waits for this run, so it spares no effort. */
  readonly asked: boolean;
  /** The counts were lost. A run would undo a scheme that knew better, only to come back to it later. */
  readonly relearning: boolean;
}

/** What to serve: first the table of video crowds, then the ladders for all that it leaves. */
export class SchemeChoice {
  readonly #video = new VideoChoice();
  readonly #ladders: LadderChoice;
  readonly #goals?: Record<Encoding, GoalChoice>;

  constructor(private readonly options: Pick<SolvingOptions, 'settings' | 'minGainBits'>) {
    const { maxGuess } = options.settings;
    this.#ladders = new LadderChoice(options);
    if (maxGuess === undefined) return;
    const settings = { ...options.settings, maxGuess };
    this.#goals = { identity: new GoalChoice(settings), gzip: new GoalChoice(settings) };
  }

  choose(inUse: Padding, situation: Situation): Chosen {
    const { videoCrowd } = this.options.settings;
    const { titles } = situation.scenes.gzip.subject;
    const video = this.#video.choose(titles, videoCrowd ?? inUse.table?.crowd, inUse.table);
    const { table } = video;
    const chosen: Chosen = this.#goals
      ? this.#keepGoal(this.#goals, { ladders: inUse.ladders, table }, situation)
      : { ...this.#ladders.choose(situation.problemsBeside(table), inUse.ladders, situation.relearning), table };
    const isRegrouped = chosen.table ? !chosen.table.equals(inUse.table) : inUse.table !== undefined;
    return {
      ...chosen,
      reason: chosen.reason ?? (isRegrouped ? 'the video titles have changed' : undefined),
      videoWarning: videoCrowd === undefined ? undefined : video.warning,
    };
  }

  #keepGoal(choices: Record<Encoding, GoalChoice>, inUse: Padding, situation: Situation): Chosen {
    const { scenes, problemsBeside, client } = situation;
    const problems = problemsBeside(undefined);
    const ladders = { ...inUse.ladders };
    const goals = {} as Record<Encoding, GoalOutcome>;
    let { table } = inUse;
    let reason: string | undefined;
    // Most players accept gzip. Behind a front the others get no padding, and would choose no table at all.
    const chooser = scenes.gzip.deployment.position === 'cdn' ? 'gzip' : client;
    for (const encoding of [chooser, ...ENCODINGS.filter((other) => other !== chooser)]) {
      const own = { ladder: ladders[encoding], table };
      const chosen = choices[encoding].choose(
        scenes[encoding],
        problems[encoding],
        own,
        situation,
        encoding === chooser,
      );
      [ladders[encoding], goals[encoding], table] = [chosen.ladder, chosen.goal, chosen.table];
      reason ??= chosen.reason;
    }
    return { ladders, table, goals, reason };
  }
}
