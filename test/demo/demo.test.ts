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
