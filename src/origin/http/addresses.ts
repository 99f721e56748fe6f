export * from '../../http/names/addresses.js';
