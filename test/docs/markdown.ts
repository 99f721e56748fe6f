import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../support/basics.js';

export const PAGES = ['.', 'docs'].flatMap((folder) =>
  readdirSync(join(PROJECT_ROOT, folder)).flatMap((name) => (name.endsWith('.md') ? join(folder, name) : [])),
);

const FENCED = /^```(\w*)\n(.*?)^```$/gms;

const read = (page) => readFileSync(join(PROJECT_ROOT, page), 'utf8');

export const proseOf = (page) => read(page).replace(FENCED, '');

/** Each block of code, with the paragraph that introduces it. */
export function blocksOf(page) {
  const text = read(page);
  return Array.from(text.matchAll(FENCED), ({ 1: language, 2: code, index }) => ({
    language,
    code,
    lead: text.slice(0, index).trimEnd().split('\n\n').at(-1),
  }));
}

/** One line for each command of a shell block, without comments. */
export const commandsIn = ({ language, code }) =>
  language === 'sh'
    ? code
        .replace(/\\\n\s*/g, '')
        .replace(/\s+# .*/g, '')
        .trim()
        .split('\n')
    : [];
