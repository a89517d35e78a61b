import { encodeSecp256k1Pubkey, makeSignDoc as makeAminoDoc, Secp256k1Wallet } from '@cosmjs/amino';
import { Bip39, EnglishMnemonic, Slip10, Slip10Curve, stringToPath } from '@cosmjs/crypto';
import { fromBech32 } from '@cosmjs/encoding';
import { DirectSecp256k1Wallet, encodePubkey, makeAuthInfoBytes, makeSignDoc, Registry } from '@cosmjs/proto-signing';
import { TxRaw } from 'cosmjs-types/cosmos/tx/v1beta1/tx';
import type { Terms } from '../x402/offer.ts';

const GAS_LIMIT = 200_000;
const MAX_ADDRESS_LENGTH = 128;

const base64 = (bytes: Uint8Array | string): string => Buffer.from(bytes).toString('base64');

async function privateKey(secret: string): Promise<Uint8Array> {
  if (!secret.includes(' ')) return Buffer.from(secret, 'hex');
  const seed = await Bip39.mnemonicToSeed(new EnglishMnemonic(secret));
  return Slip10.derivePath(Slip10Curve.Secp256k1, seed, stringToPath("m/44'/118'/0'/0/0")).privkey;
}

export async function cosmosAccount(secret: string, prefix: string): Promise<{ address: string; pubkey: Uint8Array }> {
  const [account] = await (await Secp256k1Wallet.fromKey(await privateKey(secret), prefix)).getAccounts();
  if (!account) throw new Error('the key has no account');
  return account;
}

/** ADR-036. */
export async function signArbitrary(
  secret: string,
  signer: string,
  message: string,
): Promise<{ signature: string; pubkey: string }> {
  const wallet = await Secp256k1Wallet.fromKey(await privateKey(secret), fromBech32(signer, MAX_ADDRESS_LENGTH).prefix);
  const messages = [{ type: 'sign/MsgSignData', value: { data: base64(message), signer } }];
  const { signature } = await wallet.signAmino(signer, makeAminoDoc(messages, { amount: [], gas: '0' }, '', '', 0, 0));
  return { signature: signature.signature, pubkey: signature.pub_key.value as string };
}

/** Signs a bank transfer for the service to broadcast, in the payload of vitwit/x402-go. */
export async function signCosmosTransfer(
  secret: string,
  version: 1 | 2,
  { network, asset: denom, amount, payTo, known, validSeconds }: Terms,
  lookUp: (address: string) => Promise<{ account_number: string; sequence: string }>,
): Promise<object> {
  const { prefix } = fromBech32(payTo, MAX_ADDRESS_LENGTH);
  const chainId = network.slice('cosmos:'.length);
  const { address, pubkey } = await cosmosAccount(secret, prefix);
  const account = await lookUp(address);
  const send = { fromAddress: address, toAddress: payTo, amount: [{ denom, amount }] };
  const bodyBytes = new Registry().encodeTxBody({
    messages: [{ typeUrl: '/cosmos.bank.v1beta1.MsgSend', value: send }],
  });
  const signers = [{ pubkey: encodePubkey(encodeSecp256k1Pubkey(pubkey)), sequence: BigInt(account.sequence) }];
  const fee = known?.fee && BigInt(known.fee) > 0n ? [{ denom, amount: known.fee }] : [];
  const authInfoBytes = makeAuthInfoBytes(signers, fee, GAS_LIMIT, undefined, undefined);
  const wallet = await DirectSecp256k1Wallet.fromKey(await privateKey(secret), prefix);
  const document = makeSignDoc(bodyBytes, authInfoBytes, chainId, BigInt(account.account_number));
  const { signature } = (await wallet.signDirect(address, document)).signature;
  const signatures = [Buffer.from(signature, 'base64')];
  const transaction = base64(TxRaw.encode({ bodyBytes, authInfoBytes, signatures }).finish());
  if (version === 1) {
    const payment = {
      amount,
      denom,
      payer: address,
      recipient: payTo,
      txBase64: transaction,
      publicKey: base64(pubkey),
    };
    return { version: 1, chainId, payment, signature };
  }
  const timeoutAt = Math.floor(Date.now() / 1000) + validSeconds;
  return { signature, authorization: { from: address, to: payTo, amount, denom, timeoutAt }, signedTx: transaction };
}
