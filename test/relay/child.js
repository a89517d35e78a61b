// A local server whose tools misbehave on request. It notes each start in the file that STARTS names.
import { appendFileSync, existsSync } from 'node:fs';
import { createInterface } from 'node:readline';

const { STARTS, BROKEN } = process.env;
if (STARTS) appendFileSync(STARTS, `${process.pid} ${Date.now()}\n`);
if (BROKEN && existsSync(BROKEN)) {
  console.error('cannot find my database');
  process.exit(3);
}

const send = (message) => process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
const said = (text) => ({ content: [{ type: 'text', text: String(text) }] });
const log = (data) => send({ method: 'notifications/message', params: { level: 'info', data } });
let count = 0;
let flooded = 0;
const tools = {
  pid: () => said(process.pid),
  count: () => said(++count),
  path: () => said(process.env.PATH),
  hang: () => undefined,
  log: ({ text }) => (log(text), said('logged')),
  stray: () => (console.log('Listening…\n{"level":"info","id":2}\n[1'), said('fine')),
  big: ({ size }) => said('x'.repeat(size)),
  deep: ({ depth }) => ({ content: [], deep: JSON.parse('['.repeat(depth) + ']'.repeat(depth)) }),
  touch: () => (send({ method: 'notifications/resources/updated', params: { uri: 'note://a' } }), said('touched')),
  crash() {
    console.error('out of cheese');
    process.exit(1);
  },
  /** Writes as fast as it is read, and notes in a file how far it has got. */
  flood({ megabytes, file }, id) {
    const more = () => {
      while (flooded < megabytes) {
        appendFileSync(file, '.');
        flooded++;
        if (!log('x'.repeat(1 << 20))) return process.stdout.once('drain', more);
      }
      send({ id, result: said('done') });
    };
    more();
  },
};
const capabilities = { tools: {}, logging: {}, resources: { subscribe: true } };
const methods = {
  initialize: () => ({ protocolVersion: '2025-11-25', capabilities, serverInfo: { name: 'child', version: '1' } }),
  'tools/list': () => ({ tools: Object.keys(tools).map((name) => ({ name, inputSchema: { type: 'object' } })) }),
  'tools/call': ({ name, arguments: args }, id) => tools[name](args, id),
  'resources/list': () => ({ resources: [{ name: 'a', uri: 'note://a' }] }),
  'resources/templates/list': () => ({ resourceTemplates: [] }),
};

createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line);
  const result = id === undefined ? undefined : (methods[method] ?? (() => ({})))(params, id);
  if (result) send({ id, result });
});
