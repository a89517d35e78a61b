// A payment settled on anvil by the official x402 facilitator code.
import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { toFacilitatorEvmSigner } from '@x402/evm';
import { ExactEvmScheme } from '@x402/evm/exact/facilitator';
import solc from 'solc';
import { createWalletClient, http, publicActions } from 'viem';
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts';
import { foundry } from 'viem/chains';
import { expect, onTestFinished, test } from 'vitest';
import { Allowances } from '../../main/payments/x402/allowances.ts';
import { signTransfer } from '../../main/payments/x402/envelope.ts';
import { readTerms } from '../../main/payments/x402/offer.ts';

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

test('a signed payment moves its amount on chain, once', async () => {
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

  const accepted = {
    scheme: 'exact',
    network: 'eip155:31337',
    amount: '10000',
    asset,
    payTo,
    maxTimeoutSeconds: 600,
    extra: { name: 'Test', version: '2' },
  };
  const payload = await signTransfer(key.slice(2), 2, readTerms(accepted, 2, new Allowances('no-such-home')));
  const facilitator = new ExactEvmScheme(toFacilitatorEvmSigner({ ...chain, address: account }));
  const settle = () => facilitator.settle({ x402Version: 2, accepted, payload }, accepted);
  expect(await settle()).toMatchObject({ success: true });
  expect(await settle()).toMatchObject({ success: false });
  const balance = (owner) => chain.readContract({ address: asset, abi, functionName: 'balanceOf', args: [owner] });
  expect([await balance(payer), await balance(payTo)]).toEqual([990000n, 10000n]);
}, 120_000);
