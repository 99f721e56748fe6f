export * from '../../http/names/response-headers.js';
