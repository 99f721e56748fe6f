import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import imports from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import { readdirSync, readFileSync } from 'node:fs';
import typescript from 'typescript-eslint';

const inRoot = (path) => new URL(path, import.meta.url);

/** The table of folders in the manual is the one statement of their order. */
const LAYERS = Array.from(
  readFileSync(inRoot('docs/architecture.md'), 'utf8').matchAll(/^\| `(\w+)\/` /gm),
  ([, folder]) => folder,
);
const STANDALONE = ['scheme'];

for (const entry of readdirSync(inRoot('src'), { withFileTypes: true })) {
  if (entry.isDirectory() && !LAYERS.includes(entry.name)) {
    throw new Error(`src/${entry.name} has no row in the table of folders in docs/architecture.md`);
  }
}

const zones = LAYERS.map((folder, index) => {
  const below = STANDALONE.includes(folder) ? [] : [...LAYERS.slice(0, index), 'errors.ts', 'solvers.ts'];
  return {
    target: `src/${folder}`,
    from: 'src',
    except: [folder, ...below],
    message: 'Imports run one way: see the table of folders in docs/architecture.md.',
  };
});

/** Node marks its private fields with an underscore. These others are only missing from its manual. */
const PRIVATE_NAME = '/^(_[a-z].*|parser|onIncoming|chunkedEncoding|httpAllowHalfOpen|writeQueueSize)$/';
const privateApis = [
  `MemberExpression > Identifier.property[name=${PRIVATE_NAME}]`,
  `MemberExpression > Literal.property[value=${PRIVATE_NAME}]`,
  `Property > Identifier.key[name=${PRIVATE_NAME}]`,
  'ImportDeclaration[source.value=/^((fastify|undici).lib.|node:_)/]',
].map((selector) => ({ selector, message: 'A private API belongs in src/internals, with a check and a fallback.' }));

const ORIGINS = {
  regex: '^(\\.\\./)+(origin|cache|visits)/',
  message: 'The padder knows nothing of where a response comes from.',
};
const INPUT_AND_OUTPUT = {
  regex: '^(node:(?!zlib$)|(\\.\\./)+(internals|store|scheduler)/|\\.\\./(?!\\.\\./|options\\.js$|tally\\.js$))',
  message: 'Deciding is pure: it sees the profile, the facts of the response and the scheme, and does no I/O.',
};

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { imports },
    settings: { 'import-x/extensions': ['.ts'], 'import-x/resolver-next': [createTypeScriptImportResolver()] },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'imports/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones }],
      'imports/no-cycle': ['error', { ignoreExternal: true }],
    },
  },
  { files: ['src/**/*.ts'], ignores: ['src/internals/**'], rules: { 'no-restricted-syntax': ['error', ...privateApis] } },
  { files: ['src/padder/**'], rules: { 'no-restricted-imports': ['error', { patterns: [ORIGINS] }] } },
  {
    files: ['src/padder/deciding/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [ORIGINS, INPUT_AND_OUTPUT] }] },
  },
);
