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
  const below = STANDALONE.includes(folder) ? [] : [...LAYERS.slice(0, index), 'errors.ts'];
  return {
    target: `src/${folder}`,
    from: 'src',
    except: [folder, ...below],
    message: 'Imports run one way: see the table of folders in docs/architecture.md.',
  };
});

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
);
