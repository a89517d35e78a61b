import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Vault } from '../../main/storage/vault.ts';
import { ServiceDouble } from './doubles/service.ts';
import { memoryKeychain, startSessionBus } from './support/keychain.ts';
import { failure, startRig, until } from './support/rig.ts';
import { serveDouble } from './support/web.ts';

vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, writeFileSync: vi.fn(fs.writeFileSync) };
});

// One gateway's life, in order.
describe.runIf(process.platform === 'linux')('with the real gnome-keyring', () => {
  const session = mkdtempSync(join(tmpdir(), 'gh-bus-'));
  let bus, rig, service, open;
  const vault = () =>
    until(async () => ((status) => status.state !== 'opening' && status)((await rig.op('gateway.status')).vault));
  const stored = () =>
    [join(rig.gatehouse.home, 'vault.json'), join(session, '.local/share/keyrings/login.keyring')].map((path) =>
      readFileSync(path, 'base64'),
    );

  beforeAll(async () => {
    bus = await startSessionBus(session);
    rig = await startRig({ GATEHOUSE_PASSPHRASE: undefined, DBUS_SESSION_BUS_ADDRESS: bus.address });
    service = await serveDouble((origin) => new ServiceDouble(origin));
    open = await serveDouble((origin) => new ServiceDouble(origin));
    open.apiKeys.set(null, { account: 'anyone' });
  });
  afterAll(async () => {
    await rig?.close();
    for (const one of [service, open, bus]) await one?.close();
    rmSync(session, { recursive: true, force: true });
  });

  test('`remote` gives its connection the secrets again that a restart has lost', async () => {
    for (let start = 0; start < 2; start++) {
      const client = await rig.client(['remote', open.url, '--header', 'X-Team: from-the-config']);
      await client.ask();
      expect(open.mcpRequests.at(-1).headers['x-team']).toBe('from-the-config');
      await client.close();
      if (start === 0) await rig.restart();
    }
    expect(await rig.op('connections.list')).toHaveLength(1);
    await rig.reset();
  });

  test('with no secret service it starts, says what is missing, and keeps secrets in memory only', async () => {
    expect(await vault()).toMatchObject({
      state: 'unavailable',
      next: expect.stringMatching(/gnome-keyring.*GATEHOUSE_PASSPHRASE/),
    });
    await rig.add('open', { url: open.url });
    expect(await rig.call('open')).toBe('anyone');
    const { warnings } = await rig.op('connections.add', {
      name: 'notes',
      url: service.url,
      headers: { 'X-Team': 'the-team-secret' },
    });
    expect(warnings).toEqual([expect.stringContaining('in memory only')]);
    expect((await rig.login('notes')).auth.note).toContain('until Gatehouse stops');
    expect(await rig.call('notes')).toBe('first');
    for (const secret of [...service.refreshTokens.keys(), 'the-team-secret'])
      expect(rig.gatehouse.filesHolding(secret)).toEqual([]);
    expect(readdirSync(rig.gatehouse.home)).not.toContain('vault.json');
  });

  test('once there is one, what was in memory is stored under its key', async () => {
    await bus.start();
    expect(await rig.op('gateway.unlock')).toEqual({ state: 'open', protection: 'keychain' });
    await rig.restart();
    expect(await rig.call('notes')).toBe('first');
    expect(rig.gatehouse.filesHolding([...service.refreshTokens.keys()][0])).toEqual([]);
  });

  test('a dismissed prompt means locked: no new key, nothing overwritten, and after Retry the old tokens work', async () => {
    const before = stored();
    bus.lock();
    await rig.restart();
    expect(await vault()).toMatchObject({ state: 'locked', next: expect.stringContaining('gatehouse unlock') });
    const client = await rig.client();
    expect(await failure(client.ask('notes__whoami'))).toMatchObject({ error_code: 'vault_locked', retryable: true });
    expect((await rig.view('notes')).state).toBe('failed');
    for (const change of ['login', 'logout'])
      expect(await failure(rig.op(`connections.${change}`, { name: 'notes' }))).toMatchObject({
        error_code: 'vault_locked',
      });
    expect(await client.ask('open__whoami')).toBe('anyone');
    await rig.add('later', { url: open.url, headers: { 'X-Team': 'added-while-locked' } });
    expect(await failure(rig.op('gateway.unlock'))).toMatchObject({ error_code: 'vault_locked' });
    expect(stored()).toEqual(before);

    await bus.unlock();
    await rig.op('gateway.unlock');
    expect(await client.ask('notes__whoami')).toBe('first');
    expect(rig.otherTabs()).toEqual([]);
    await client.close();
    await rig.restart();
    await rig.call('later');
    expect(open.mcpRequests.at(-1).headers['x-team']).toBe('added-while-locked');
  });

  test.each([
    ['does not decrypt', (text) => text.replace(/"sealed": "..../, '"sealed": "AAAA'), 'does not open'],
    ['is cut short', (text) => text.slice(0, 40), 'cannot be read'],
  ])('a vault that %s is explained and left as it is, and the window is served', async (_how, spoil, said) => {
    const path = join(rig.gatehouse.home, 'vault.json');
    const good = readFileSync(path, 'utf8');
    await rig.gatehouse.kill();
    writeFileSync(path, spoil(good));
    await rig.restart();
    expect(await vault()).toMatchObject({ state: 'locked', problem: expect.stringContaining(said) });
    expect((await fetch(`${rig.gatehouse.url}/portal/`)).status).toBe(200);
    expect(await rig.call('open')).toBe('anyone');
    expect(await failure(rig.call('notes'))).toMatchObject({ error_code: 'vault_locked' });
    await rig.gatehouse.kill('SIGTERM');
    expect(readFileSync(path, 'utf8')).toBe(spoil(good));
    writeFileSync(path, good);
  });
});

test('10 KB of tokens fit under a keychain’s limit, and an interrupted write leaves the old ones', async () => {
  const home = mkdtempSync(join(tmpdir(), 'gatehouse-vault-'));
  onTestFinished(() => rmSync(home, { recursive: true }));
  const keychain = memoryKeychain();
  const reopen = async () => {
    const vault = new Vault(home, keychain);
    await vault.unlock();
    return vault;
  };
  const [vault, old, next] = [await reopen(), 'a'.repeat(10_240), 'b'.repeat(10_240)];
  vault.set('grant', old);
  const write = vi.mocked(writeFileSync).getMockImplementation();
  vi.mocked(writeFileSync).mockImplementation((file, content) => {
    write(file, content.slice(0, 5000));
    throw new Error('ENOSPC');
  });
  expect(() => vault.set('grant', next)).toThrow('Could not write');
  expect((await reopen()).get('grant')).toBe(old);
  vi.mocked(writeFileSync).mockImplementation(write);
  vault.close();
  expect((await reopen()).get('grant')).toBe(next);
  expect(keychain.entries.size).toBe(1);
});

test('a keyring whose process was replaced asks for a restart, as no retry reaches it', async () => {
  const read = () => Promise.reject(new Error('The name :1.3 was not provided by any .service files'));
  const vault = new Vault(join(tmpdir(), 'gatehouse-no-such-home'), { read });
  await vault.unlock();
  expect(vault.status.next).toContain('restart Gatehouse');
});
