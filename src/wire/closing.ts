export { closeInStages, linger } from '../internals/lingering-close.js';
