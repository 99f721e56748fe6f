import { printable } from '../catalog/bad-input.js';
import type { Comparison } from '../plan/comparison.js';
import { warningOf } from './advice.js';
import {
  commandNotes,
  counselFor,
  describePassedOver,
  describePopularity,
  notesOf,
  optionsOf,
  warningsOf,
} from './notes.js';
import type { Plan } from '../plan/plan.js';
import type { OnProgress } from '../catalog/files/text-file.js';
import { present, summaryLines } from './scenarios.js';
import { recommendedCommand, serveCommand } from './serve-command.js';

/** The fields are public: docs/plan.md lists them. */
export function renderPlanJson(plan: Plan, onProgress: OnProgress): string {
  const { catalog, candidates, identity, gzip, recommended } = plan;
  let done = 0;
  const figures = (comparison: Comparison): object => ({
    objects: catalog.keys.length,
    unpaddedBits: comparison.unpaddedBits,
    schemes: comparison.schemes.map((solved) => {
      onProgress(done++, candidates.length * (gzip ? 2 : 1));
      return comparison.detail(solved);
    }),
  });
  const { headline, scenarios, level, named, bareShare, gaps, cost, crowd, targets } = plan.observation;
  const { position, tls, http2, client } = plan.deployment;
  const json = {
    ...{ headline, scenarios, level, named, bareShare, gaps, cost, goal: plan.goal, undoneCrowd: crowd },
    deployment: { position, tls, http2, client },
    ...figures(identity),
    gzip: gzip && figures(gzip),
    weighted: plan.weighted,
    logs: plan.logs,
    targets: plan.targets?.map((index) => catalog.keys[index]),
    targetCertainties: targets,
    video: plan.videoCosts.length > 0 ? { titles: plan.video!.titles.length, costs: plan.videoCosts } : undefined,
    advice: plan.advice.map((one) => ({
      ...one,
      command: serveCommand(one.settings, {
        ...plan.serve,
        coverRequests: one.coverRequests,
        inlineImages: one.inlineImages,
      }),
    })),
    verdict: plan.verdict,
    visits: plan.visits,
    recommendation: {
      index: recommended,
      gains: plan.gains,
      ...candidates[recommended],
      videoCrowd: plan.videoCrowds?.table.crowd,
      command: recommendedCommand(plan),
    },
    warnings: present([...warningsOf(plan), describePassedOver(plan), warningOf(counselFor(plan))]),
    notes: [
      ...summaryLines(plan.observation).slice(1),
      describePopularity(plan),
      ...commandNotes(plan),
      ...optionsOf(plan),
      ...notesOf(plan),
    ],
  };
  // JSON leaves some control characters bare, and this may be printed on a terminal.
  return `${JSON.stringify(json, undefined, 2).replace(/[^\n]+/g, printable)}\n`;
}
