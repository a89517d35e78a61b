import { expect, onTestFinished, test } from 'vitest';
import { TestGatehouse } from '../support/gatehouse.ts';

test('the demo signs in, calls and shows the row, and its sign-in outlives a crash', async () => {
  const gatehouse = await TestGatehouse.start();
  onTestFinished(() => gatehouse.close());
  const run = await gatehouse.cli(['demo', '--json']);
  expect(run.json()).toMatchObject({ event: { tool_name: 'list_notes', tool_group: 'demo', success: true } });
  await gatehouse.kill();
  await gatehouse.serve();
  const client = await gatehouse.bridge();
  expect((await client.callTool({ name: 'demo__add_note', arguments: { text: 'hello' } })).content[0].text).toBe(
    'Saved as note 2.',
  );
  expect((await gatehouse.cli(['demo'])).stdout).toContain('2. hello');
  expect(await gatehouse.op('connections.list')).toHaveLength(1);
  expect(gatehouse.tabs()).toEqual([]);
});

test('calls from a client open one tab, and none after that was given up', async () => {
  const fresh = await TestGatehouse.start();
  try {
    await fresh.op('demo.start');
    const client = await fresh.bridge();
    const call = () => client.callTool({ name: 'demo__list_notes' }).catch((error) => error.data.error_code);
    const waiting = Promise.all([call(), call()]);
    await expect.poll(() => fresh.tabs()).toHaveLength(1);
    await fresh.op('connections.cancelLogin', { name: 'demo' });
    await waiting;
    expect(await call()).toBe('sign_in_required');
    expect(fresh.tabs()).toHaveLength(1);
  } finally {
    await fresh.close();
  }
});
