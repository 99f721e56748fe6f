import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { frameScanner, TLS_RECORDS } from '../../../src/browser/frames.js';

const APPLICATION_DATA = 23;
/** What TLS 1.3 adds inside each record. Without it, a total does not depend on how the bytes were cut. */
const SEALING_BYTES = 17;
/** A shorter record from the client ends its handshake or its connection. */
const MIN_REQUEST = 80;

/** An eavesdropper on HTTP/1.1 over TLS. `take` gives `[request, response]` in bytes, in the order of the requests. */
export async function startExchangeTap(url) {
  const [exchanges, closings] = [[], []];
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: Number(new URL(url).port), host: '127.0.0.1', noDelay: true });
    // Session tickets race with the first request, so they always count towards its response.
    let exchange;
    const watch = (socket, onRecord) =>
      socket.on(
        'data',
        frameScanner(TLS_RECORDS, (length, [type]) => type === APPLICATION_DATA && onRecord(length - SEALING_BYTES)),
      );
    watch(client, (length) => {
      if (length < MIN_REQUEST) return void (exchange = [0, 0]);
      exchange = [length, exchange?.[0] === 0 ? exchange[1] : 0];
      exchanges.push(exchange);
    });
    // The alert that answers a client's leaving is padded like data, and comes only if the client waits for it.
    client.on('end', () => (exchange = undefined));
    watch(upstream, (length) => exchange && (exchange[1] += length));
    closings.push(new Promise((resolve) => client.once('close', resolve)));
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from.on('error', () => {}).on('close', () => to.destroySoon());
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `https://127.0.0.1:${server.address().port}`,
    /** Once the client has left. */
    take: () => Promise.all(closings.splice(0)).then(() => exchanges.splice(0)),
    stop: () => void server.close(),
  };
}

/**
 * How often an observer names the answer, by the nearest of the views that it has `learned`. Each argument holds, for
 * each answer, equally many views, and a view is a list of exchanges. It knows nothing of sizeveil.
 */
export function namedByNearest(learned, tried) {
  const distance = (one, other) => one.reduce((total, bytes, at) => total + Math.abs(bytes - other[at]), 0);
  const known = learned.map((views) => views.map((view) => view.flat()));
  const credits = tried.flatMap((views, answer) =>
    views.map((view) => {
      const distances = known.map((own) => own.map((other) => distance(view.flat(), other)));
      const least = Math.min(...distances.flat());
      const votes = distances.map((own) => own.filter((apart) => apart === least).length);
      const most = Math.max(...votes);
      return votes[answer] === most ? 1 / votes.filter((count) => count === most).length : 0;
    }),
  );
  return credits.reduce((total, credit) => total + credit) / credits.length;
}
