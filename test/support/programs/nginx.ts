import { join } from 'node:path';
import { startListener } from '../listener.js';

/** Runs nginx as one process. `httpBlock` gets the port and a scratch folder, and returns the inside of `http { }`. */
export function startNginx(httpBlock) {
  return startListener('nginx', (port, folder) => {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${join(folder.path, kind)};`,
    );
    const config = folder.write(
      'nginx.conf',
      `daemon off; master_process off; pid ${join(folder.path, 'pid')}; ${process.getuid() === 0 ? 'user root;' : ''}
      events { worker_connections 2048; }
      http { access_log off; ${temporary.join(' ')} ${httpBlock(port, folder.path)} }`,
    );
    return ['-e', 'stderr', '-p', folder.path, '-c', config];
  });
}
