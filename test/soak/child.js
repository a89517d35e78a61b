// A local server that writes down its process id and every call that it runs.
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { answer } from '../bench/instant.js';

const [runs, pids] = process.argv.slice(2);
appendFileSync(pids, `${process.pid}\n`);
createInterface({ input: process.stdin }).on('line', (line) => {
  const message = JSON.parse(line);
  if (message.method === 'tools/call') appendFileSync(runs, `${message.params.arguments.text}\n`);
  const reply = answer(message);
  if (reply) setTimeout(() => console.log(reply), 5);
});
