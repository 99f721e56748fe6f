export * from '../../http/names/request-headers.js';
