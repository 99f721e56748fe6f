import { cpSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { GIMP_MANUAL, HANDBOOK, POSTGRESQL_MANUAL } from '../scripts/programs.js';

export interface Site {
  readonly name: string;
  /** Debian's. */
  readonly package: string;
  readonly folder: string;
  /** A stylesheet whose fonts the package lacks. The copy has it without them. */
  readonly deadFontsIn?: string;
  /** Where only some are worth their time. */
  readonly cases?: RegExp;
  /** Its goals are also measured on all of its pages, by arrivals alone. */
  readonly isLarge?: boolean;
  /** Flags of `serve` that are measured on this site alone. */
  readonly goals?: readonly (readonly string[])[];
}

const GIMP = { package: 'gimp-help-en', folder: GIMP_MANUAL };

export const SITES: readonly Site[] = [
  {
    name: 'handbook',
    package: 'debian-handbook',
    folder: join(HANDBOOK, 'en-US'),
    goals: [['--max-guess', '33%', '--cover-requests', '--inline-images']],
  },
  {
    name: 'PostgreSQL manual',
    package: 'postgresql-doc-15',
    folder: POSTGRESQL_MANUAL,
    cases: /^nginx$|--cover-requests/,
    isLarge: true,
    goals: [['--max-guess', '20%', '--cover-requests']],
  },
  { ...GIMP, name: 'GIMP manual', deadFontsIn: 'gimp-help-screen.css' },
  { ...GIMP, name: 'GIMP manual with dead fonts', cases: /--cover-requests --inline-images/ },
];

const MAX_SCREENSHOTS = 40;

function evenlySpaced<Item>(items: readonly Item[], most: number): Item[] {
  const count = Math.min(most, items.length);
  return Array.from({ length: count }, (_, index) => items[Math.floor((index * items.length) / count)]);
}

/** Copies a site without the pages past the limit and the files that only they name, and gives the pages' paths. */
export function takePages({ folder, deadFontsIn }: Site, copy: string, most: number): string[] {
  const all = readdirSync(folder).filter((name) => name.endsWith('.html') && name !== 'index.html');
  const pages = ['index.html', ...evenlySpaced(all.sort(), most - 1)];
  const namedBy = (names: string[]): string[] =>
    names.flatMap((name) => [name, ...(readFileSync(join(folder, name), 'utf8').match(/(?<=src=")[^"]+/g) ?? [])]);
  const dropped = new Set(namedBy(all.filter((name) => !pages.includes(name))));
  for (const name of namedBy(pages)) dropped.delete(name);
  // A browser keeps a file for a tenth of its age.
  const options = { recursive: true, dereference: true, preserveTimestamps: true };
  cpSync(folder, copy, { ...options, filter: (path) => !dropped.has(relative(folder, path)) });
  if (deadFontsIn) {
    const [from, to] = [join(folder, deadFontsIn), join(copy, deadFontsIn)];
    writeFileSync(to, readFileSync(from, 'utf8').replace(/@font-face\s*{[^}]*}/g, ''));
    utimesSync(to, new Date(), statSync(from).mtime);
  }
  return pages.map((name) => (name === 'index.html' ? '/' : `/${name}`));
}

/** Compares whole pages, pixel for pixel, among those that inlining changes. */
export async function compareScreenshots(
  browser: Browser,
  apart: string,
  inlined: string,
  paths: readonly string[],
): Promise<{ compared: number; different: string[] }> {
  const page: Page = await browser.newPage();
  const shoot = async (url: string): Promise<Buffer> => {
    await page.goto(url);
    return page.screenshot({ fullPage: true });
  };
  const different: string[] = [];
  let compared = 0;
  for (const path of paths) {
    await page.goto(inlined + path);
    if ((await page.locator('img[src^="data:"]').count()) === 0) continue;
    if (!(await shoot(inlined + path)).equals(await shoot(apart + path))) different.push(path);
    if (++compared === MAX_SCREENSHOTS) break;
  }
  await page.close();
  return { compared, different };
}
