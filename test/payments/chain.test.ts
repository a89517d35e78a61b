// A payment settled on anvil by the official x402 server and facilitator code.
import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { x402Facilitator } from '@x402/core/facilitator';
import { toFacilitatorEvmSigner } from '@x402/evm';
import { ExactEvmScheme } from '@x402/evm/exact/facilitator';
import { ExactEvmScheme as ServerScheme } from '@x402/evm/exact/server';
import { paymentMiddleware, x402ResourceServer } from '@x402/express';
import express from 'express';
import solc from 'solc';
import { createWalletClient, http, publicActions } from 'viem';
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts';
import { foundry } from 'viem/chains';
import { expect, onTestFinished, test } from 'vitest';
import { PASSPHRASE, TestGatehouse } from '../support/gatehouse.ts';

const TOKEN = `pragma solidity ^0.8.0;
contract Token {
  string public constant name = "Test"; string public constant version = "2";
  mapping(address => uint256) public balanceOf;
  mapping(address => mapping(bytes32 => bool)) public authorizationState;
  event Transfer(address indexed from, address indexed to, uint256 value);
  constructor(address holder) { balanceOf[holder] = 1000000; }
  function transferWithAuthorization(address from, address to, uint256 value, uint256 validAfter, uint256 validBefore, bytes32 nonce, uint8 v, bytes32 r, bytes32 s) external {
    require(block.timestamp > validAfter && block.timestamp < validBefore && !authorizationState[from][nonce]);
    bytes32 domain = keccak256(abi.encode(keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"), keccak256("Test"), keccak256("2"), block.chainid, address(this)));
    bytes32 body = keccak256(abi.encode(keccak256("TransferWithAuthorization(address from,address to,uint256 value,uint256 validAfter,uint256 validBefore,bytes32 nonce)"), from, to, value, validAfter, validBefore, nonce));
    require(ecrecover(keccak256(abi.encodePacked(hex"1901", domain, body)), v, r, s) == from);
    authorizationState[from][nonce] = true; balanceOf[from] -= value; balanceOf[to] += value;
    emit Transfer(from, to, value);
  }
}`;

function startAnvil() {
  const platform = `${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;
  const binary = createRequire(import.meta.url).resolve(
    `@foundry-rs/anvil-${platform}/bin/anvil${process.platform === 'win32' ? '.exe' : ''}`,
  );
  const anvil = spawn(binary, ['--host', '127.0.0.1', '--port', '0']);
  onTestFinished(() => void anvil.kill());
  return new Promise<string>((resolve) =>
    anvil.stdout.on('data', (chunk) => {
      const address = /Listening on (\S+)/.exec(String(chunk))?.[1];
      if (address) resolve(`http://${address}`);
    }),
  );
}

test('a paid call moves its price on chain, and a call over the budget moves nothing', async () => {
  const transport = http(await startAnvil());
  const [account] = await createWalletClient({ transport }).getAddresses();
  const chain = createWalletClient({ account, chain: foundry, transport, pollingInterval: 50 }).extend(publicActions);
  const settings = {
    viaIR: true,
    optimizer: { enabled: true },
    evmVersion: 'cancun',
    outputSelection: { '*': { '*': ['abi', 'evm.bytecode.object'] } },
  };
  const { abi, evm } = JSON.parse(
    solc.compile(JSON.stringify({ language: 'Solidity', sources: { token: { content: TOKEN } }, settings })),
  ).contracts.token.Token;
  const key = generatePrivateKey();
  const [payer, payTo] = [privateKeyToAddress(key), privateKeyToAddress(generatePrivateKey())];
  const hash = await chain.deployContract({ abi, bytecode: `0x${evm.bytecode.object}`, args: [payer] });
  const asset = (await chain.waitForTransactionReceipt({ hash })).contractAddress;

  const network = 'eip155:31337';
  const facilitator = new x402Facilitator().register(
    network,
    new ExactEvmScheme(toFacilitatorEvmSigner({ ...chain, address: account })),
  );
  const seller = new x402ResourceServer({
    verify: (...args) => facilitator.verify(...args),
    settle: (...args) => facilitator.settle(...args),
    getSupported: async () => facilitator.getSupported(),
  }).register(network, new ServerScheme());
  const price = { amount: '10000', asset, extra: { name: 'Test', version: '2' } };
  const charge = paymentMiddleware({ 'POST /mcp': { accepts: { scheme: 'exact', network, payTo, price } } }, seller);
  const results = {
    initialize: {
      protocolVersion: '2025-06-18',
      capabilities: { tools: {} },
      serverInfo: { name: 'shop', version: '1' },
    },
    'tools/list': { tools: [{ name: 'buy', inputSchema: { type: 'object' } }] },
    'tools/call': { content: [{ type: 'text', text: 'sold' }] },
  };
  const server = express()
    .use(express.json())
    .use((request, response, next) =>
      request.body?.method === 'tools/call' ? charge(request, response, next) : next(),
    )
    .post('/mcp', ({ body: { id, method } }, response) => {
      if (id === undefined) return response.status(202).end();
      const result = results[method];
      response.json({
        jsonrpc: '2.0',
        id,
        ...(result ? { result } : { error: { code: -32601, message: 'No such method' } }),
      });
    })
    .listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  const gatehouse = await TestGatehouse.start();
  onTestFinished(() => gatehouse.close());

  const person = { passphrase: PASSPHRASE };
  await gatehouse.op('wallet.import', { secret: key });
  await gatehouse.op('connections.add', { name: 'shop', url: `http://127.0.0.1:${server.address().port}/mcp` });
  await gatehouse.op('wallet.addAsset', { network, address: asset, symbol: 'TEST', decimals: 6, usd: 1 }, person);
  await gatehouse.op('wallet.budget', { connection: 'shop', per_call: 0.01, per_day: 0.01 }, person);
  const client = await gatehouse.bridge();
  expect(await client.callTool({ name: 'shop__buy' })).toMatchObject({ content: [{ text: 'sold' }] });
  await expect(client.callTool({ name: 'shop__buy' })).rejects.toMatchObject({
    data: { error_code: 'budget_exceeded' },
  });
  const [{ transaction }] = (await gatehouse.op('wallet.payments')).payments;
  expect((await chain.getTransactionReceipt({ hash: transaction })).status).toBe('success');
  const balance = (owner) => chain.readContract({ address: asset, abi, functionName: 'balanceOf', args: [owner] });
  expect([await balance(payer), await balance(payTo)]).toEqual([990000n, 10000n]);
}, 120_000);
