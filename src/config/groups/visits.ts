import { onOrOff } from '../fields.js';
import { option } from '../option.js';

export const VISIT_OPTIONS = {
  coverRequests: option(onOrOff, '', "hide each request's length behind a cookie of random length", 'false'),
};
