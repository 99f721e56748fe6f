import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { auditCommand } from '../../src/cli/audit.js';
import { planCommand } from '../../src/cli/plan.js';
import { serveCommand } from '../../src/cli/serve.js';
import { PROJECT_ROOT } from '../support/basics.js';
import { blocksOf, commandsIn, PAGES, proseOf } from './markdown.js';

/** As GitHub names the anchor of a heading. */
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\p{L}\d _-]/gu, '')
    .replaceAll(' ', '-');
const anchorsOf = (page) =>
  proseOf(page)
    .match(/(?<=^#+ ).*/gm)
    .map(anchorOf);

const linksOf = (page) =>
  (proseOf(page).match(/(?<=\]\()(?!https?:)[^)]+/g) ?? []).map((link) => {
    const [path, anchor] = link.split('#');
    return { link, anchor, file: path ? join(dirname(page), path) : page };
  });

const resolves = ({ file, anchor }) =>
  existsSync(join(PROJECT_ROOT, file)) && (anchor === undefined || anchorsOf(file).includes(anchor));

it.each(PAGES)('every relative link and anchor in %s resolves', (page) => {
  expect(linksOf(page).filter((link) => !resolves(link))).toEqual([]);
});

it('the README links to every other page', () => {
  const linked = linksOf('README.md').map(({ file }) => file);
  expect(PAGES.filter((page) => !linked.includes(page))).toEqual(['README.md']);
});

it('every page and heading that the source or a config file points to exists', () => {
  const pointers = ['src', 'config', 'scripts', 'examples']
    .flatMap((folder) => readdirSync(join(PROJECT_ROOT, folder), { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .flatMap(({ parentPath, name }) => [
      ...readFileSync(join(parentPath, name), 'utf8').matchAll(/(?:"([\w ]+)" in )?(docs\/[\w-]+\.md)(?:#([\w-]+))?/g),
    ])
    .map(([, heading, file, anchor]) => ({ file, anchor: heading ? anchorOf(heading) : anchor }));
  expect(pointers).not.toEqual([]);
  expect(pointers.filter((pointer) => !resolves(pointer))).toEqual([]);
});

const flagsOf = (command) => command.options.map(({ long }) => long);

it.each([
  ['docs/plan.md', planCommand],
  ['docs/audit.md', auditCommand],
])('%s has every flag of its command', (page, command) => {
  const mentioned = proseOf(page).match(/--[a-z\d-]+/g);
  expect(flagsOf(command()).filter((flag) => !mentioned.includes(flag))).toEqual([]);
});

it('every sizeveil command in a page has only flags that exist', () => {
  const known = { plan: flagsOf(planCommand()), audit: flagsOf(auditCommand()), serve: flagsOf(serveCommand()) };
  const unknown = PAGES.flatMap(blocksOf)
    .flatMap(commandsIn)
    .flatMap((line) => {
      const [, name, rest = ''] = /\bsizeveil (plan|audit|serve) (.*)/.exec(line) ?? [];
      return (rest.match(/(?<=^| )--[a-z\d-]+/g) ?? []).filter((flag) => !known[name].includes(flag));
    });
  expect(unknown).toEqual([]);
});
