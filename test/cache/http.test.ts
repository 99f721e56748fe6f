import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { eventually, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const FRESH = { 'cache-control': 'max-age=600' };

describe('--cache before an HTTP origin', () => {
  let origin, proxy, handle, asked, path;
  let paths = 0;
  const agent = new http.Agent({ keepAlive: true });
  const get = (headers = {}, method = 'GET') =>
    rawGet(proxy.url + path, { headers: { ...GZIP, ...headers }, method, agent });
  const text = async (headers) => String((await get(headers)).body);
  const answerWith = (headers, status = 200) =>
    (handle = (_, response) => response.writeHead(status, headers).end(`answer ${asked.length}`));

  beforeAll(async () => {
    origin = await startOrigin((request, response) => (asked.push(request.headers), handle(request, response)));
    proxy = await startServe(['--origin', origin.url, '--cache', '8MiB']);
  });
  beforeEach(() => void ([asked, path] = [[], `/${paths++}`]));
  afterAll(() => (agent.destroy(), Promise.all([proxy.stop(), origin.stop()])));

  it('is off unless it is asked for', async () => {
    const { url } = await untilTestEnds(startServe(['--origin', origin.url]));
    answerWith(FRESH);
    await rawGet(url + path).then(() => rawGet(url + path));
    expect(asked).toHaveLength(2);
  });

  it.each([
    ['max-age', FRESH],
    ['s-maxage', { 'cache-control': 'max-age=0, s-maxage=600' }],
    ['Expires', { expires: 'Fri, 01 Jan 2100 00:00:00 GMT' }],
  ])('keeps what is fresh by %s, and states its age', async (_, headers) => {
    answerWith({ ...headers, age: '7' });
    expect([await text(), await text(), await text()]).toEqual(Array(3).fill('answer 1'));
    expect(Number((await get()).headers.age)).toBeGreaterThanOrEqual(7);
    expect([(await get({}, 'HEAD')).status, asked.length]).toEqual([200, 1]);
  });

  it.each([
    ['is private', { 'cache-control': 'Private, max-age=600' }],
    ['is no-store', { 'cache-control': 'no-store, max-age=600' }],
    ['sets a cookie', { 'cache-control': 'public, max-age=600', 'set-cookie': 'a=1' }],
    ['was authorised', { 'cache-control': 'public, max-age=600' }, { authorization: 'Bearer a' }],
    ['varies by everything', { ...FRESH, vary: '*' }],
    ['is past its age', { ...FRESH, age: '601' }],
    ['states no lifetime', {}],
    ['answers a cookie and states no lifetime', { etag: '"a"' }, { cookie: 'id=1' }],
    ['is a server error', FRESH, {}, 500],
  ])('keeps no response that %s', async (_, headers, request = {}, status = 200) => {
    answerWith(headers, status);
    expect([await text(request), await text(request), await text()]).toEqual(['answer 1', 'answer 2', 'answer 3']);
    expect(asked[2]['if-none-match']).toBeUndefined();
  });

  it('keeps variants, hosts and queries apart', async () => {
    answerWith({ ...FRESH, vary: 'Accept-Language' });
    const clients = [{ 'accept-language': 'en' }, { 'accept-language': 'fr' }, {}, { host: 'other.example' }];
    const answers = [];
    for (const headers of [...clients, ...clients, ...clients]) answers.push(await text(headers));
    expect(answers).toEqual([1, 2, 3, 4, 1, 2, 3, 4, 1, 2, 3, 4].map((count) => `answer ${count}`));
    path += '?a';
    expect(await text()).toBe('answer 5');
  });

  it('revalidates what is stale, and takes the new policy from the 304', async () => {
    let [etag, control] = ['"1"', 'no-cache'];
    handle = ({ headers }, response) =>
      response.writeHead(headers['if-none-match'] === etag ? 304 : 200, { etag, 'cache-control': control }).end(etag);
    expect([await text(), await text(), asked[1]['if-none-match']]).toEqual(['"1"', '"1"', '"1"']);
    etag = '"2"';
    expect(await text()).toBe('"2"');
    control = 'max-age=600';
    expect([await text(), await text(), asked.length]).toEqual(['"2"', '"2"', 4]);
    expect([await text({ 'cache-control': 'no-cache' }), asked.length]).toEqual(['"2"', 5]);
    const own = (await get()).headers.etag;
    expect([(await get({ 'if-none-match': own })).status, asked.length]).toEqual([304, 5]);
  });

  it('asks again once the lifetime is over', async () => {
    answerWith({ 'cache-control': 'max-age=1' });
    for (let round = 0; round < 3; round++) await text();
    await sleep(1_000);
    const before = asked.length;
    expect(await text()).toBe(`answer ${before + 1}`);
  });

  it('forgets what a write names', async () => {
    answerWith(FRESH);
    for (let round = 0; round < 3; round++) await text();
    await get({}, 'DELETE');
    expect(await text()).toBe('answer 3');
  });

  it('makes one request for many that miss together, even when the first client leaves', async () => {
    const held = [];
    handle = (_, response) => held.push(response);
    const first = http.get(proxy.url + path, { headers: GZIP }).on('error', () => {});
    await eventually(() => held.length === 1, 'the first request');
    const others = Array.from({ length: 30 }, () => get());
    await sleep(200);
    first.destroy();
    await eventually(() => held.length === 2, 'the second request');
    held[1].writeHead(200, FRESH).end(noise(300_000));
    for (const { body } of await Promise.all(others)) expect(body.equals(noise(300_000))).toBe(true);
    expect(asked).toHaveLength(2);
  });

  it('gives each waiting client its own answer where that is private', async () => {
    handle = ({ headers }, response) =>
      setTimeout(() => response.setHeader('cache-control', 'private').end(headers.cookie), 50);
    const cookies = Array.from({ length: 10 }, (_, index) => `id=${index}`);
    expect(await Promise.all(cookies.map((cookie) => text({ cookie })))).toEqual(cookies);
  });

  it('keeps no body that broke off', async () => {
    handle = ({ socket }, response) =>
      response.writeHead(200, { ...FRESH, 'content-length': 100 }).write('half', () => socket.end());
    await expect(get()).rejects.toThrow();
    answerWith(FRESH);
    expect(await text()).toBe('answer 2');
  });

  it('passes on an object that is too large for it', async () => {
    handle = (_, response) => response.writeHead(200, FRESH).end(noise(3_000_000));
    for (let round = 0; round < 2; round++) expect((await get()).body.equals(noise(3_000_000))).toBe(true);
    expect(asked).toHaveLength(2);
  });
});
