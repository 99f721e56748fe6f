import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { serveCommand } from '../../src/report/serve-command.js';
import { resolveSettings } from '../../src/scheme/settings.js';
import { lacks } from '../support/programs.js';

describe.skipIf(lacks('bash'))('the serve command', () => {
  test.each(['site', 'my site', `it's "$(echo x)" \`y\` *;~`, "a\nb\u001b\u202e'é\\"])('gives a shell %j', (origin) => {
    const command = serveCommand(resolveSettings({ budget: 0.07, slack: 512 }), { origin, compress: true });
    const words = execFileSync('bash', ['-c', `sizeveil() { printf '%s\\0' "$@"; }; ${command}`], { encoding: 'utf8' });
    const flags = '--algorithm budget --budget 7% --max-factor 2 --slack 512'.split(' ');
    expect(words.split('\0')).toEqual(['serve', '--origin', origin, ...flags, '']);
    expect(command).not.toMatch(/\p{Cc}/u);
  });
});
