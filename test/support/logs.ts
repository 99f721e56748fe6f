const TIME = '[03/Mar/2026:10:15:00 +0100]';

export const CLOUDFRONT_HEAD = [
  '#Version: 1.0',
  '#Fields: date time sc-bytes cs-method cs-uri-stem sc-status cs-uri-query sc-content-len',
];

/** CloudFront and S3 escape the percent signs of a path that the client has encoded. */
const encodeAgain = (text) => text.replaceAll('%', '%25');

const HOST = 'site.example';
const targetOf = ({ path, query = '' }) => path + (query && `?${query}`);

/** As Docker's json-file driver keeps a line. */
export const inDocker = (line) => JSON.stringify({ log: `${line}\n`, stream: 'stdout', time: '2026-03-03T09:15:00Z' });

/** One line of each format, for a request whose `path` is spelled as the client sent it. */
export const logLine = {
  combined: ({ path, query = '', method = 'GET', status = 200, size = 100 }) =>
    `192.0.2.1 - - ${TIME} "${method} ${path}${query && `?${query}`} HTTP/1.1" ${status} ${size} "-" "curl/8"`,
  cloudFront: ({ path, query = '', method = 'GET', status = 200, size = 100 }) =>
    ['2026-03-03', '09:15:00', size + 321, method, encodeAgain(path), status, encodeAgain(query) || '-', size].join(
      '\t',
    ),
  s3: ({ path, method = 'GET', status = 200, size = 100 }) =>
    `0a1b bucket ${TIME} 192.0.2.1 - 7F3E REST.${method}.OBJECT ${encodeAgain(path.slice(1))} ` +
    `"${method} /bucket${path} HTTP/1.1" ${status} - 7 ${size} 12 11 "-" "sdk "quoted"" - x= SigV4 - - host TLSv1.3`,
  loadBalancer: ({ method = 'GET', status = 200, size = 100, host = HOST, ...rest }) =>
    `h2 2026-03-03T09:15:00.186641Z app/lb/50dc 192.0.2.1:2817 10.0.0.1:80 0.000 0.002 0.000 ${status} ${status} 34 ` +
    `${size + 321} "${method} https://${host}:443${targetOf(rest)} HTTP/2.0" "curl/8" - - arn:x "Root=1" "${host}"`,
  cloudflare: ({ method = 'GET', status = 200, size = 100, host = HOST, ...rest }) =>
    JSON.stringify({
      ClientRequestHost: host,
      ClientRequestMethod: method,
      ClientRequestURI: targetOf(rest),
      EdgeResponseBodyBytes: size,
      EdgeResponseBytes: size + 321,
      EdgeResponseStatus: status,
      OriginResponseStatus: 304,
    }),
  cloudFrontJson: ({ path, query = '', method = 'GET', status = 200, size = 100, host = HOST }) =>
    JSON.stringify({
      'sc-bytes': `${size + 321}`,
      'cs-method': method,
      'cs(Host)': 'd111.cloudfront.example',
      'cs-uri-stem': encodeAgain(path),
      'sc-status': `${status}`,
      'cs-uri-query': encodeAgain(query) || '-',
      'x-host-header': host,
      'sc-content-len': `${size}`,
    }),
  traefik: ({ method = 'GET', status = 200, size = 100, host = HOST, ...rest }) =>
    JSON.stringify({
      DownstreamContentSize: size,
      DownstreamStatus: status,
      RequestHost: host,
      RequestMethod: method,
      RequestPath: targetOf(rest),
      level: 'info',
      msg: '',
    }),
  docker: (request) => inDocker(logLine.combined(request)),
};

/** Their count of bytes includes the head. */
export const SIZELESS = ['loadBalancer'];
