import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startListener } from '../support/listener.js';
import { lacks } from '../support/programs.js';
import { POSITIONS, startPositions } from './positions.js';

/** Debian's own, which has its packages. */
const PYTHON = '/usr/bin/python3';
/** Logs in with the headers that a browser sends, and prints where that ends. */
const LOGIN = `
import re, sys, requests
base, ca = sys.argv[1:]
browser = requests.Session()
browser.trust_env, browser.verify = False, ca
form = browser.get(base + "/admin")
fields = dict(re.findall(r'type="hidden" name="(\\w+)" value="([^"]*)"', form.text), username="ada", password="lovelace")
page = browser.post(form.url, fields, headers={"Origin": base, "Referer": form.url})
print(page.status_code, page.url[len(base):].split("?")[0], "Site administration" in page.text)`;

describe.skipIf(lacks('django-admin', '/usr/lib/python3/dist-packages/requests'))("Django's admin", () => {
  let django;
  beforeAll(async () => {
    const script = join(import.meta.dirname, 'django_site.py');
    django = await startListener(PYTHON, (port, folder) => [script, folder.path, port]);
  });
  afterAll(() => django.stop());

  async function logIn(flags, positions) {
    const proxies = await startPositions(['--origin', `http://127.0.0.1:${django.port}/app`, ...flags], positions);
    onTestFinished(proxies.stop);
    const run = (position) => promisify(execFile)(PYTHON, ['-c', LOGIN, proxies.urlOf(position), proxies.certFile]);
    const results = [];
    for (const position of positions) results.push((await run(position)).stdout.trim());
    return results;
  }

  it('lets a user log in with --preserve-host, under a prefix', async () => {
    expect(await logIn(['--preserve-host'], POSITIONS)).toEqual(POSITIONS.map(() => '200 /admin/ True'));
  });

  it('takes the form for a forgery when it is asked by its own name', async () => {
    expect(await logIn([], ['edge with TLS'])).toEqual(['403 /admin/login/ False']);
  });
});
