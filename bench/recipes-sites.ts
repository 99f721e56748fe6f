import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { HANDBOOK, MEDIAWIKI } from '../scripts/programs.js';
import { makeFolder } from '../test/support/basics.js';
import { startListener } from '../test/support/listener.js';

const run = promisify(execFile);
const ARTICLES = 40;
const VITEPRESS = 'vitepress@1.6.4';

interface Article {
  readonly title: string;
  readonly paragraphs: readonly string[];
  /** The titles of those that it links to. */
  readonly related: readonly string[];
}

export interface RunningSite {
  /** For `plan` and `serve --origin`. */
  readonly origin: string;
  stop(): unknown;
}

/** The handbook's sections as plain text, for real titles and real lengths. */
function articles(): Article[] {
  const folder = join(HANDBOOK, 'en-US');
  const plain = (html: string): string => html.replace(/<[^>]*>|&\w+;|[^\w\s,.]|_/g, '').replace(/\s+/g, ' ');
  const names = readdirSync(folder).filter((name) => name.startsWith('sect.'));
  const sections = names.sort().slice(0, ARTICLES);
  const titles = sections.map((name) => name.slice(5, 6).toUpperCase() + name.slice(6, -5).replaceAll('-', ' '));
  return sections.map((name, index) => ({
    title: titles[index],
    paragraphs: readFileSync(join(folder, name), 'utf8')
      .split('<div class="para">')
      .slice(1)
      .map((html) => plain(html).trim()),
    related: [1, 7, 18].map((step) => titles[(index + step) % titles.length]),
  }));
}

/** VitePress's default theme. Its builder is installed for this run alone. */
export async function buildVitePress(): Promise<RunningSite> {
  const site = makeFolder({ 'package.json': '{ "type": "module" }' });
  const slug = (title: string): string => title.toLowerCase().replaceAll(' ', '-');
  const list = (titles: readonly string[]): string => titles.map((each) => `- [${each}](/${slug(each)})\n`).join('');
  const all = articles();
  for (const { title, paragraphs, related } of all) {
    site.write(`docs/${slug(title)}.md`, [`# ${title}`, ...paragraphs, list(related)].join('\n\n'));
  }
  site.write('docs/index.md', `# Handbook\n\n${list(all[0].related)}`);
  const sidebar = all.map(({ title }) => ({ text: title, link: `/${slug(title)}` }));
  site.write('docs/.vitepress/config.js', `export default ${JSON.stringify({ themeConfig: { sidebar } })};`);
  await run('npm', ['install', '--ignore-scripts', VITEPRESS], { cwd: site.path });
  await run('npx', ['vitepress', 'build', 'docs'], { cwd: site.path });
  return { origin: join(site.path, 'docs/.vitepress/dist'), stop: site.remove };
}

/** Debian's MediaWiki as its installer leaves it, on SQLite and PHP's own server. Readers know it as `publicUrl`. */
export async function startMediaWiki(publicUrl: string): Promise<RunningSite> {
  const wiki = makeFolder();
  const settings = join(wiki.path, 'LocalSettings.php');
  const script = (name: string, ...args: string[]): Promise<unknown> =>
    run('php', [join(MEDIAWIKI, 'maintenance', name), ...args], {
      env: { ...process.env, MW_CONFIG_FILE: settings },
    });
  const places = ['--dbtype=sqlite', `--dbpath=${wiki.path}`, `--confpath=${wiki.path}`, '--scriptpath='];
  await script('install.php', ...places, `--server=${publicUrl}`, `--pass=${crypto.randomUUID()}`, 'Wiki', 'Admin');
  const list = (titles: readonly string[]): string => titles.map((each) => `* [[${each}]]\n`).join('');
  const all = articles();
  const files = all.map(({ title, paragraphs, related }) =>
    wiki.write(`text/${title}.txt`, [...paragraphs, list(related)].join('\n\n')),
  );
  files.push(wiki.write('text/Main Page.txt', list(all.map(({ title }) => title))));
  await script('importTextFiles.php', '--overwrite', ...files);
  await script('runJobs.php');
  const named = wiki.write('named.php', `<?php define('MW_CONFIG_FILE', '${settings}');`);
  const php = await startListener('php', (port: number) => [
    ...['-d', `auto_prepend_file=${named}`, '-q'],
    ...['-S', `127.0.0.1:${port}`, '-t', MEDIAWIKI],
  ]);
  return { origin: `http://127.0.0.1:${php.port}`, stop: () => php.stop().finally(wiki.remove) };
}
