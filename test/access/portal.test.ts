import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import Provider from 'oidc-provider';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { freePort, PASSPHRASE, TestGatehouse } from '../support/gatehouse.ts';

let gatehouse, browser, server, issuer, signingKey;

beforeAll(async () => {
  [gatehouse, browser] = await Promise.all([TestGatehouse.start(), launchChromium()]);
  const port = await freePort();
  issuer = `http://127.0.0.1:${port}`;
  signingKey = (await generateKeyPair('RS256', { extractable: true })).privateKey;
  const provider = new Provider(issuer, {
    clients: [
      {
        client_id: 'portal',
        client_secret: 'planted-secret',
        redirect_uris: [`${gatehouse.url}/portal/auth/callback`],
      },
    ],
    jwks: { keys: [await exportJWK(signingKey)] },
  });
  const serve = provider.callback();
  server = createServer((request, response) => {
    // The provider's own pages would fetch a font from the web.
    response.setHeader('content-security-policy', "style-src 'unsafe-inline'");
    if (request.url === '/blank') response.setHeader('content-type', 'text/html').end('<p>Another origin</p>');
    else void serve(request, response);
  }).listen(port, '127.0.0.1');
  await once(server, 'listening');
  const settings = { issuer, client_id: 'portal', client_secret: 'planted-secret', audience: 'gatehouse' };
  await gatehouse.op('oidc.set', { ...settings, subjects: ['listed'] });
});
afterAll(async () => {
  await Promise.all([browser.close(), gatehouse.close()]);
  server.close();
});

test('a page of another origin cannot use the API, though the browser is signed in', async () => {
  const page = await browser.newPage();
  const makeKeys = (prefix) =>
    page.evaluate(
      async ([url, prefix]) => {
        const send = (name, init) =>
          fetch(`${url}/api/v1/admin/keys`, {
            method: 'POST',
            credentials: 'include',
            body: JSON.stringify({ name }),
            ...init,
          }).then(
            (response) => response.status,
            () => 'blocked',
          );
        return [
          await send(`${prefix}-script`, { headers: { 'x-requested-with': 'page' } }),
          await send(`${prefix}-form`, { mode: 'no-cors' }),
        ];
      },
      [gatehouse.url, prefix],
    );
  await page.goto((await gatehouse.op('portal.link')).url);
  expect(page.url()).toContain(`${gatehouse.url}/portal/`);
  expect(await makeKeys('own')).toEqual([201, 403]);
  await page.goto(`${issuer}/blank`);
  expect((await makeKeys('foreign'))[0]).toBe('blocked');
  expect((await gatehouse.op('keys.list')).keys.map(({ name }) => name)).toEqual(['own-script']);
  await page.close();
});

test.each([
  ['listed', 200],
  ['unlisted', 401],
])('OIDC sign-in as %s gives %i', async (subject, status) => {
  const page = await browser.newPage();
  await page.goto(`${gatehouse.url}/portal/auth/login`);
  await page.fill('[name=login]', subject);
  await page.fill('[name=password]', 'any');
  await page.getByRole('button', { name: 'Sign-in' }).click();
  await page.getByRole('button', { name: 'Continue' }).click();
  await page.waitForURL(`${gatehouse.url}/portal/**`);
  const me = await page.request.get(`${gatehouse.url}/api/v1/portal/me`, { headers: { 'x-requested-with': 'test' } });
  expect(me.status()).toBe(status);
  expect(gatehouse.filesHolding('planted-secret')).toEqual([]);
  await page.close();
});

test.each([
  [{}, 200],
  [{ sub: 'unlisted' }, 401],
  [{ aud: 'other' }, 401],
  [{ iss: 'https://other.test' }, 401],
  [{ exp: 1 }, 401],
])('a JWT with %o gives %i', async (change, status) => {
  const claims = { iss: issuer, aud: 'gatehouse', sub: 'listed', exp: Math.floor(Date.now() / 1000) + 600, ...change };
  const jwt = await new SignJWT(claims).setProtectedHeader({ alg: 'RS256' }).sign(signingKey);
  const me = await fetch(`${gatehouse.url}/api/v1/portal/me`, { headers: { authorization: `Bearer ${jwt}` } });
  expect(me.status).toBe(status);
});

test('a session from a printed link approves money only with the passphrase', async () => {
  const entered = await fetch((await gatehouse.op('portal.link')).url, { redirect: 'manual' });
  const headers = { cookie: entered.headers.get('set-cookie').split(';')[0], 'x-requested-with': 'test' };
  const run = async (name, input, passphrase = '') => {
    const init = { method: 'POST', body: JSON.stringify(input) };
    const all = { ...headers, 'x-gatehouse-passphrase': encodeURIComponent(passphrase) };
    return (await fetch(`${gatehouse.url}/api/v1/operations/${name}`, { ...init, headers: all })).json();
  };
  const events = await fetch(`${gatehouse.url}/api/v1/portal/events`, { headers });
  await gatehouse.op('wallet.create', { name: 'main' });
  const backup = run('wallet.backup', { name: 'main' });
  await expect.poll(() => gatehouse.op('approvals.list'), { timeout: 20_000 }).toHaveLength(1);
  const approval = { id: (await gatehouse.op('approvals.list'))[0].id, approve: true };
  expect((await run('approvals.answer', approval)).error_code).toBe('passphrase_required');
  expect((await run('approvals.answer', approval, 'wrong')).error_code).toBe('wrong_passphrase');
  expect(await run('approvals.answer', approval, PASSPHRASE)).toBeNull();
  expect(await backup).not.toHaveProperty('error_code');
  await events.body.cancel();
});
