import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { quoted } from '../catalog/bad-input.js';
import { SizeveilError } from '../errors.js';

/** The headless shell comes last: it is lighter, but less like a reader's browser. */
const NAMES = [
  'chromium',
  'chromium-browser',
  'google-chrome',
  'google-chrome-stable',
  'chrome',
  'chrome.exe',
  'chromium-headless-shell',
  'chrome-headless-shell',
];
/** On macOS and Windows, Chrome is not on PATH. */
const USUAL_PATHS = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The path of the user's Chrome or Chromium. `given` is a path, or a name on PATH. */
export function findBrowser(given?: string): string {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const onPath = (name: string): string[] => folders.map((folder) => join(folder, name));
  const candidates = given === undefined ? [...NAMES.flatMap(onPath), ...USUAL_PATHS] : [given, ...onPath(given)];
  const found = candidates.find(isProgram);
  if (found) return found;
  throw new SizeveilError(
    'SIZEVEIL_BAD_INPUT',
    given === undefined
      ? '--browser needs Chrome or Chromium, and neither is on PATH. Install one, for example with ' +
          '`sudo apt-get install chromium` or `brew install --cask google-chrome`, or name yours with --browser-path.'
      : `--browser-path: ${quoted(given)} is not a program that can be run`,
  );
}
