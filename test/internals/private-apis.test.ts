import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { PRIVATE_APIS, privateApi, privateApiWarnings } from '../../src/internals/private-api.js';
import { checkWithout, NAMES } from './without.js';

it('finds every private API on this Node', () => {
  expect([NAMES.length > 5, privateApiWarnings()]).toEqual([true, []]);
});

it('warns of one whose check throws, or that is lost in use', async () => {
  onTestFinished(() => void PRIVATE_APIS.splice(-2));
  const declare = (name, check) => privateApi({ name, reason: '', fallback: 'It is slower.', check });
  const [broken, lost] = [declare('broken', () => ({}).a.b), declare('lost', () => true)];
  expect([broken.available, lost.available]).toEqual([false, true]);
  lost.lose();
  expect(String(await once(process, 'warning'))).toContain('(lost)');
  expect(privateApiWarnings()).toEqual(
    [/\(broken\).*It is slower/, /\(lost\)/].map((text) => expect.stringMatching(text)),
  );
});

it('warns and still pads with none of them', () => checkWithout(NAMES));
