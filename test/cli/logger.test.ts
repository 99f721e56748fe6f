import { expect, it, onTestFinished, vi } from 'vitest';
import { createLogger } from '../../src/cli/logger.js';

it('spells out every character of a message that could steer a terminal', () => {
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  createLogger({ logLevel: 'info', logFormat: 'text' }).warn('a\n\u001b\u007f\u009b\u202eb');
  expect(write.mock.lastCall[0]).toMatch(/Z warning: a\\u000a\\u001b\\u007f\\u009b\\u202eb\n$/);
});
