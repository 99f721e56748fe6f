import { afterAll, describe, expect, it } from 'vitest';
import { sitesOf } from '../../src/config/sites.js';
import { loadServeConfig } from '../../src/config/sources.js';
import { makeFolder } from '../support/basics.js';

const folder = makeFolder();
afterAll(folder.remove);
const load = (text, flags = {}) => loadServeConfig({ config: folder.write('c.yaml', text), ...flags }, {}, () => {});

describe('a damaged config file', () => {
  it.each([
    ['origin: a\rport: 1\r', /c\.yaml:1: .*CR alone/],
    ['# A comment would hide all the rest.\rorigin: a\r', /c\.yaml:1: .*CR alone/],
    ['```yaml\norigin: a\n```\n', /c\.yaml:1: .*code fence/],
    ['origin: a\r\n```\r\n', /c\.yaml:2: .*code fence/],
    ['port: 1\norigin:\u00a0a\n', /c\.yaml:2: .*no-break space/],
    ['origin\u00a0: a\n', /c\.yaml:1: .*no-break space/],
    ['origin: \u00a0a\n', /c\.yaml:1: .*no-break space/],
    ['origin: a\u00a0\n', /c\.yaml:1: .*no-break space/],
    ['origin: a\u00a0# where\n', /c\.yaml:1: .*no-break space/],
    ['sites:\n\u00a0 - hosts: a\n', /c\.yaml:2: .*no-break space/],
    ['sites:\n  -\u00a0hosts: a\n', /c\.yaml:2: .*no-break space/],
    ['origin: a\n\u00a0\n', /c\.yaml:2: .*no-break space/],
    ['sites:\n  - hosts: [*.example.org]\n', /c\.yaml:2: hosts: .*in quotes/],
  ])('%j gets an error that names the cause', (text, message) => {
    expect(() => load(text)).toThrow(message);
  });

  it('may have no-break spaces in comments and inside values', () => {
    const text = '# a\u00a0note\norigin: my\u00a0site # and\u00a0\nbudget: 5\u00a0%\ncatalog: "a\u00a0"\n';
    expect(load(text)).toMatchObject({ origin: 'my\u00a0site', budget: 0.05, catalog: 'a\u00a0' });
  });
});

describe('sites', () => {
  it("take their defaults from the top level, and a site's own goal replaces the top level's", () => {
    const text = `
      budget: 5%
      interval: 1h
      sites:
        - hosts: [Example.ORG., bücher.example, '*.example.org']
          origin: a
          crowd: 4
        - hosts: files.example.org
          origin: b
          interval: 2h`;
    const [first, second] = sitesOf(load(text, { slack: '9' }));
    expect(first).toMatchObject({
      name: 'example.org',
      hosts: ['example.org', 'xn--bcher-kva.example', '*.example.org'],
    });
    expect(first.config).toMatchObject({ origin: 'a', crowd: 4, interval: 3_600_000, slack: 9 });
    expect(first.config.budget).toBeUndefined();
    expect(second.config).toMatchObject({ origin: 'b', budget: 0.05, interval: 7_200_000, slack: 9 });
  });

  it.each([
    ['sites: a', /:1: sites: expected a list/],
    ['sites: []', /:1: sites: expected 1 to 200 sites/],
    ['sites:\n  - origin: a', /:2: this site needs "hosts/],
    ['sites:\n  - hosts: []', /:2: hosts: expected at least one/],
    ['sites:\n  - hosts: https://a.org', /:2: hosts: .*no scheme or port/],
    ['sites:\n  - hosts: a.org:443', /:2: hosts: .*no scheme or port/],
    ['sites:\n  - hosts: a.org/docs', /:2: hosts: .*no scheme or port/],
    ['sites:\n  - hosts: a\n    orgin: b', /:3: orgin: unknown option/],
    ['sites:\n  - hosts: a\n    budget: 5', /:3: budget: 5 is ambiguous/],
    ['sites:\n  - hosts: a\n    port: 1', /:3: port: all sites share this option/],
    ['sites:\n  - hosts: a\n  - hosts: [b, A]', /:3: a is already a host of the site at .*:2/],
  ])('%j are refused with the line at fault', (text, message) => {
    expect(() => load(text)).toThrow(message);
  });
});
