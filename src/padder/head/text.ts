export { headText } from '../../wire/heads/text.js';
