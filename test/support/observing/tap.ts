import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** An eavesdropper before a TLS port. `take` gives the lengths of the records that the server sent since the last call. */
export async function startTap(url) {
  const sockets = new Set();
  let records = [];
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: Number(new URL(url).port), host: '127.0.0.1', noDelay: true });
    let unread = Buffer.alloc(0);
    upstream.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 5 && unread.length >= 5 + unread.readUInt16BE(3)) {
        records.push(unread.readUInt16BE(3));
        unread = unread.subarray(5 + records.at(-1));
      }
    });
    for (const socket of [client, upstream]) sockets.add(socket.on('error', () => {}));
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `https://127.0.0.1:${server.address().port}`,
    take() {
      const taken = records;
      records = [];
      return taken;
    },
    stop() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}

/** In bits, of equally likely observations. */
export function entropyOf(observations) {
  const counts = new Map();
  for (const observation of observations.map(String)) counts.set(observation, (counts.get(observation) ?? 0) + 1);
  const shares = [...counts.values()].map((count) => count / observations.length);
  return -shares.reduce((sum, share) => sum + share * Math.log2(share), 0);
}
