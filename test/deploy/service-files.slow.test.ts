import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { makeFolder, PROJECT_ROOT } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { findProgram, lacks } from '../support/programs.js';
import { startRedis } from '../support/programs/redis.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

function run(program, ...args) {
  const { status, stdout, stderr } = spawnSync(findProgram(program), args, { encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

describe.skipIf(lacks('systemd-analyze'))('the systemd unit', () => {
  const unit = join(PROJECT_ROOT, 'config/sizeveil.service');

  it('is valid', () => {
    const { status, output } = run('systemd-analyze', 'verify', unit);
    expect([status, output.split('\n').filter((line) => line.includes('sizeveil'))]).toEqual([0, []]);
  });

  it('has an exposure of at most 2 in 10', () => {
    expect(run('systemd-analyze', 'security', '--offline=true', '--threshold=20', unit)).toMatchObject({ status: 0 });
  });
});

describe.skipIf(lacks('promtool', 'redis-server'))('the alert rules', () => {
  const file = join(PROJECT_ROOT, 'config/prometheus-alerts.yaml');
  const { rules } = parse(readFileSync(file, 'utf8')).groups[0];
  const bucket = (bound) => `sizeveil_response_seconds_bucket{le="${bound}"}`;
  /** For each alert, its series with a minute between samples: when all is well, and when it should fire. */
  const CASES = {
    Down: { 'up{job="sizeveil"}': ['1x60', '0x60'] },
    NotReady: { sizeveil_ready: ['0x5 1x55', '0x60'] },
    ProtectionPoor: { sizeveil_protection_poor: ['0x60', '1x60'] },
    UnpaddedResponses: { sizeveil_unpadded_responses_total: ['7x60', '0+1x60'] },
    LongHeads: { sizeveil_long_heads_total: ['7x60', '0+1x60'] },
    CertificateExpiring: { sizeveil_certificate_expiry_timestamp_seconds: ['1728000x60', '700000x60'] },
    ServerErrors: {
      'sizeveil_responses_total{class="2xx"}': ['0+100x60', '0+100x60'],
      'sizeveil_responses_total{class="5xx"}': ['0+2x60', '0+10x60'],
    },
    SlowResponses: {
      [bucket(2.5)]: ['0+9x60', '0+2x60'],
      [bucket(10)]: ['0+10x60', '0+10x60'],
      [bucket('+Inf')]: ['0+10x60', '0+10x60'],
    },
    RecomputesFailing: { sizeveil_failed_recomputes_total: ['0x30 1x30', '0+1x60'] },
    RedisDown: { sizeveil_redis_up: ['1x60', '0x60'] },
  };

  it('each fire on their fault, and not without it', () => {
    const tests = rules.flatMap(({ alert }) =>
      [0, 1].map((firing) => ({
        interval: '1m',
        input_series: Object.entries(CASES[alert.replace('Sizeveil', '')]).map(([series, values]) => ({
          series,
          values: values[firing],
        })),
        promql_expr_test: [
          {
            expr: `count(ALERTS{alertname="${alert}",alertstate="firing"}) or vector(0)`,
            eval_time: '55m',
            exp_samples: [{ labels: '{}', value: firing }],
          },
        ],
      })),
    );
    const folder = makeFolder();
    onTestFinished(folder.remove);
    const cases = folder.write('cases.yaml', JSON.stringify({ rule_files: [file], tests }));
    expect(run('promtool', 'test', 'rules', cases)).toEqual({ status: 0, output: expect.stringContaining('SUCCESS') });
  });

  it('name only metrics that a server has', async () => {
    const tls = makeSecrets();
    onTestFinished(tls.remove);
    tls.write('site/a', 'a');
    const redis = await untilTestEnds(startRedis());
    const proxy = await untilTestEnds(startServe(['--origin', `${tls.path}/site`, '--redis', redis.url, ...tls.flags]));
    const exported = Object.keys(await proxy.metrics()).map((series) => series.split('{')[0]);
    const named = rules.flatMap(({ expr }) => expr.match(/sizeveil_\w+/g) ?? []);
    expect(named.filter((name) => !exported.includes(name))).toEqual([]);
  });
});
