// Express, serving a folder. Sizes are learned from traffic, and a grid pads them until then.
//
//   node examples/express.js ./public
import express from 'express';
import { middleware } from 'sizeveil/node';

const pad = await middleware({ budget: '5%' });

const app = express();
app.use(pad);
app.use(express.static(process.argv[2]));

const server = app.listen(process.env.PORT ?? 3000, '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
);
process.once('SIGTERM', () => server.close(() => pad.close()));
