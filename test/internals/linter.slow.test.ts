import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/basics.js';

const eslint = new ESLint({
  cwd: PROJECT_ROOT,
  overrideConfig: typescript.configs.disableTypeChecked,
  ruleFilter: ({ ruleId }) => ruleId.startsWith('no-restricted-'),
});
const refusals = async (filePath, code) =>
  (await eslint.lintText(code, { filePath }))[0].messages.map(({ ruleId }) => ruleId);

it.each([
  'socket._handle.close();',
  "socket['_httpMessage'];",
  'const { _httpMessage: pending } = socket;',
  'Object.assign(response, { _headerSent: true });',
  'response.chunkedEncoding = false;',
  "import symbols from 'fastify/lib/symbols.js';",
])('allows %s only among the internals', async (code) => {
  expect(await refusals('src/proxy/a.ts', code)).toContain('no-restricted-syntax');
  expect(await refusals('src/internals/a.ts', code)).toEqual([]);
});

it.each([
  ['deciding/a.ts', '../../origin/origin.js', 'refuses'],
  ['deciding/a.ts', '../../cache/cache.js', 'refuses'],
  ['deciding/a.ts', '../exchange.js', 'refuses'],
  ['deciding/a.ts', '../sending/sink.js', 'refuses'],
  ['deciding/a.ts', 'node:net', 'refuses'],
  ['deciding/a.ts', '../../http/etag.js', 'allows'],
  ['a.ts', '../origin/origin.js', 'refuses'],
  ['a.ts', 'node:net', 'allows'],
])('in padder/%s, for an import of %s: %s', async (file, source, verdict) => {
  const found = await refusals(`src/padder/${file}`, `import type { A } from '${source}';`);
  expect(found).toEqual(verdict === 'refuses' ? ['no-restricted-imports'] : []);
});
