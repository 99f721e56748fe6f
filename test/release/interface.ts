import Fastify from 'fastify';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import ts from 'typescript';
import { auditCommand } from '../../dist/cli/audit.js';
import { planCommand } from '../../dist/cli/plan.js';
import { serveCommand } from '../../dist/cli/serve.js';
import { SERVE_OPTIONS } from '../../dist/config/options.js';
import { loadServeConfig } from '../../dist/config/sources.js';
import * as library from '../../dist/index.js';
import { CLI, eventually, makeFolder, PROJECT_ROOT } from '../support/basics.js';
import { logLine } from '../support/logs.js';
import { startRedis } from '../support/programs/redis.js';
import { startServe } from '../support/serve.js';
import { OBJECTS, startSite, visit, WEBSITE } from './site.js';
import { fixture, readFixture, RELEASES } from './stored.js';

const kebab = (name) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

/** The path and type of every value, as in `schemes[].rungs: number`. */
function fieldsOf(value, path) {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value)) return [`${path}: array`, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (typeof value === 'function') return [`${path}: Function`];
  if (typeof value !== 'object' || ArrayBuffer.isView(value)) return [`${path}: ${value.constructor.name}`];
  return Object.entries(value).flatMap(([name, inner]) => fieldsOf(inner, `${path}.${name}`));
}

/** A known option may still refuse the value that it is tried with. */
async function isKnown(attempt) {
  try {
    await attempt();
    return true;
  } catch (error) {
    return !/unknown option|is no option/.test(error.message);
  }
}

async function keep(names, attempt) {
  const known = [];
  for (const name of names) if (await isKnown(() => attempt(name))) known.push(name);
  return known;
}

function run(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [CLI, ...args], (error, stdout) => resolve({ code: error?.code ?? 0, stdout }));
  });
}

async function inFolder(work) {
  const folder = makeFolder();
  try {
    return await work(folder);
  } finally {
    folder.remove();
  }
}

function types() {
  const files = Object.keys(RELEASES).map((release) => fixture(release, 'program.ts'));
  const settings = { strict: true, skipLibCheck: true, module: 'nodenext', target: 'es2023', types: ['node'] };
  const program = ts.createProgram(files, ts.convertCompilerOptionsFromJson(settings, PROJECT_ROOT).options);
  const checker = program.getTypeChecker();
  const index = checker.getSymbolAtLocation(program.getSourceFile(join(PROJECT_ROOT, 'dist/index.d.ts')));
  const names = checker.getExportsOfModule(index).flatMap((symbol) => {
    const members = checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(symbol)).getProperties();
    return [symbol.name, ...members.map(({ name }) => `${symbol.name}.${name}`)];
  });
  const errors = files.flatMap((file) => program.getSemanticDiagnostics(program.getSourceFile(file)));
  const verdict = errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' ')).join('\n');
  if (verdict) throw new Error(`A program written against a release does not compile:\n${verdict}`);
  return names;
}

async function exported() {
  const objects = { sizes: [1000, 1080] };
  const ladder = library.prp(objects);
  const app = Fastify();
  await app.register(library.default, { catalog: [{ key: '/a', size: 1 }] });
  await app.ready();
  const results = {
    ladder,
    dAlpaca: library.dAlpaca(objects),
    measure: library.measure(objects, ladder),
    distributionOf: library.distributionOf(ladder, 1000),
    status: app.sizeveil.status(),
    recompute: await app.sizeveil.recompute(),
  };
  await app.close();
  return [...fieldsOf({ ...library }, 'export'), ...fieldsOf(results, 'result')];
}

const flags = () =>
  [serveCommand(), planCommand(), auditCommand()].flatMap((command) =>
    command.options.flatMap(({ long, required, variadic, argChoices = [] }) => [
      `${command.name()} ${long}${required ? ' VALUE' : ''}${variadic ? '...' : ''}`,
      ...argChoices.map((choice) => `${command.name()} ${long} ${choice}`),
    ]),
  );

const settings = () =>
  inFolder(async (folder) => {
    const names = Object.keys(SERVE_OPTIONS);
    const refuse = (message) => {
      throw new Error(message);
    };
    const keys = await keep([...names, ...names.map(kebab)], (key) =>
      loadServeConfig({ config: folder.write('sizeveil.yaml', `${key}: x`) }, {}, refuse),
    );
    const variables = await keep(
      ['config', ...names].map((name) => `SIZEVEIL_${kebab(name).replaceAll('-', '_').toUpperCase()}`),
      (variable) => loadServeConfig({}, { [variable]: 'x' }, refuse),
    );
    // No option takes a symbol, so nothing is started.
    const options = await keep([...names, 'ladder', 'random', 'upstream', 'proxy'], (name) =>
      Fastify().register(library.default, { [name]: Symbol() }),
    );
    return [
      ...keys.map((key) => `key ${key}`),
      ...names.flatMap((name) => SERVE_OPTIONS[name].schema.options?.map((word) => `key ${name}: ${word}`) ?? []),
      ...variables.map((variable) => `variable ${variable}`),
      ...options.map((name) => `plugin ${name}`),
    ];
  });

const plan = () =>
  inFolder(async (folder) => {
    for (const [path, body] of OBJECTS) if (!/[%?]/.test(path)) folder.write(`site${path}`, body);
    const log = folder.write('access.log', `${logLine.combined({ path: '/a.txt' })}\nnonsense\n`);
    const inputs = ['--logs', log, '--targets', folder.write('targets', '/1.bin')];
    const good = await run('plan', `${folder.path}/site`, '--json', '--budget', '5%', ...inputs);
    const bad = await run('plan', folder.write('bad.csv', '/a,big'));
    return [...fieldsOf(JSON.parse(good.stdout), 'json'), `exit ${good.code}`, `exit ${bad.code} for bad input`];
  });

const audit = () =>
  inFolder(async (folder) => {
    const site = await startSite();
    const rows = [...OBJECTS].map(([path, body]) => `${path},${body.length}\n`);
    const catalog = folder.write('catalog.csv', `${rows.join('')}/missing,10\n`);
    const { code, stdout } = await run('audit', site.url, '--catalog', catalog, '--json', '--max-bits', '0.1');
    await site.stop();
    return [...fieldsOf(JSON.parse(stdout), 'json'), `exit ${code} past --max-bits`];
  });

const ROUTES = ['/', '/healthz', '/readyz', '/status', '/metrics', '/distribution?key=/1.bin', '/distribution?key=/x'];

async function answersTo(routes, proxy) {
  await eventually(async () => JSON.stringify(await proxy.status()).includes('padme'), 'the comparison');
  const lines = [];
  for (const route of routes) {
    const response = await fetch(proxy.adminUrl + route);
    const [type, text] = [response.headers.get('content-type').split(';')[0], await response.text()];
    lines.push(`GET ${route} ${response.status} ${type}`);
    if (type === 'application/json') lines.push(...fieldsOf(JSON.parse(text), `GET ${route} `));
    if (route === '/metrics') lines.push(...text.match(/^# TYPE sizeveil_.*|^sizeveil_\S+/gm));
  }
  return lines;
}

/** What `plan`, `audit` and `serve` say of a crawled website with a crowd. */
async function website() {
  const site = await startSite(WEBSITE);
  const flags = ['--crowd', '3', '--cover-requests', '--inline-images'];
  const proxy = await startServe(['--origin', site.url, '--crawl', '--cache', '1MiB', ...flags]);
  try {
    await visit(proxy, () => 2, WEBSITE);
    const planned = await run('plan', site.url, '--json', ...flags);
    const audited = await run('audit', site.url, '--json', '--max-guess', '10%');
    return [
      ...(await answersTo(['/status', '/metrics', '/catalog.csv'], proxy)),
      ...fieldsOf(JSON.parse(planned.stdout), 'plan'),
      ...fieldsOf(JSON.parse(audited.stdout), 'audit'),
      `plan exits ${planned.code}`,
      `audit exits ${audited.code} past --max-guess`,
    ];
  } finally {
    await Promise.all([proxy.stop('SIGKILL'), site.stop()]);
  }
}

const admin = () =>
  inFolder(async (folder) => {
    const [site, redis] = await Promise.all([startSite(), startRedis()]);
    const catalog = folder.write('catalog.csv', '/1.bin,10300\n/2.bin,10609\n/9.bin,13048\n');
    const proxy = await startServe([
      '--origin',
      site.url,
      '--catalog',
      catalog,
      '--redis',
      redis.url,
      '--budget',
      '5%',
    ]);
    try {
      await visit(proxy, () => 2);
      const lines = fieldsOf(await proxy.recompute(), 'POST /recompute');
      return [...lines, ...(await answersTo(ROUTES, proxy)), `exit ${await proxy.stop()} at SIGTERM`];
    } finally {
      await Promise.all([proxy.stop('SIGKILL'), site.stop(), redis.stop()]);
    }
  });

/** Each lists one part of what the build in `dist` offers to programs, a line for each thing. */
export const PARTS = { types, exported, flags, settings, plan, audit, website, admin };

/** The lines of a part that some release offered, and that the build lacks. */
export async function lostFrom(part) {
  const offered = new Set(await PARTS[part]());
  const released = Object.keys(RELEASES).flatMap((release) => readFixture(release, 'interface.json')[part] ?? []);
  return released.filter((line) => !offered.has(line));
}
