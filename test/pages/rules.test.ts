import { expect, it } from 'vitest';
import { PageFilter } from '../../src/pages/patterns.js';
import { readRobots } from '../../src/pages/robots.js';

it.each([
  ['Disallow: /*?filter[', '/shop?filter[size]=1', false],
  ['Disallow: /*?filter[', '/shop?filter%5Bsize%5D=1', false],
  ['Disallow: /*?filter%5b', '/shop?filter[size]=1', false],
  ['Disallow: /*?filter[', '/shop?filters=1', true],
  ['Disallow: /a|b^', '/a|b%5E', false],
  ['Disallow: /café', '/caf%C3%A9/menu', false],
  ['Disallow: /%7Ejoe', '/~joe', false],
  ['Disallow: /a%2Fb', '/a/b', true],
  ['Disallow: /a%2A', '/ab', true],
  ['Disallow: /*.pdf$', '/a.pdf', false],
  ['Disallow: /*.pdf$', '/a.pdf?x', true],
  ['Disallow: /a\rAllow: /a/b # open', '/a/b/c', true],
  ['Disallow: /a\nAllow: /a', '/a', true],
  ['Disallow:', '/a', true],
  ['Disallow: /a\nUser-agent: other\nUser-agent: SizeVeil/1.0\nDisallow: /b', '/a', true],
  ['Disallow: /a\nUser-agent: other\nDisallow: /\nUser-agent: *\nDisallow: /b', '/b', false],
])('robots.txt with %j allows %s: %s', (rules, path, allowed) => {
  expect(readRobots(`User-agent: *\n${rules}`, 'sizeveil').allows(path)).toBe(allowed);
});

it.each([
  ['/wiki/*', '/wiki/A/b', true],
  ['/wiki/**', '/wiki/A', true],
  ['/wiki/', '/wiki/A', true],
  ['/wiki', '/wikipedia', false],
  ['/', '/a', false],
  ['/', '/index.html', true],
  ['/docs/**/*.html', '/docs/a.html', true],
  ['*.html', '/a.html?print', false],
  ['*action=*', '/index.php?title=A&action=edit', true],
  ['*?*', '/a', false],
  ['*\\?*', '/a?b', true],
  ['Special:*', '/wiki/Special:Random', true],
  ['/caf%C3%A9/*', '/café/a', true],
  ['https://example.org/site/a*', '/ab', true],
])('the pattern %s matches %s: %s', (pattern, key, matches) => {
  const including = new PageFilter({ include: [pattern] }, '/site');
  expect([including.admits(key), !new PageFilter({ exclude: [pattern] }, '/site').admits(key)]).toEqual([
    matches,
    matches,
  ]);
  expect(including.warnings()).toEqual(matches ? [] : [expect.stringContaining('matches no address')]);
});
