import { ExactEvmScheme } from '@x402/evm/exact/client';
import { mnemonicToAccount, privateKeyToAccount, type LocalAccount } from 'viem/accounts';
import type { Terms } from '../x402/offer.ts';

type Requirements = Parameters<ExactEvmScheme['createPaymentPayload']>[1];

/** Deriving a key from a mnemonic is slow, and payments come in runs. */
let latest: { secret: string; account: LocalAccount } | undefined;

export function evmAccount(secret: string): LocalAccount {
  if (latest?.secret !== secret) {
    latest = { secret, account: secret.includes(' ') ? mnemonicToAccount(secret) : privateKeyToAccount(`0x${secret}`) };
  }
  return latest.account;
}

/**
 * Signs an EIP-3009 transfer of exactly the checked terms; nothing else of the offer reaches the signer.
 * Both versions of x402 have this same payload.
 */
export async function signEvmTransfer(secret: string, terms: Terms): Promise<object> {
  const { network, asset, payTo, amount, validSeconds: maxTimeoutSeconds, domain: extra } = terms;
  const requirements = { scheme: 'exact', network, asset, payTo, amount, maxTimeoutSeconds, extra } as Requirements;
  return (await new ExactEvmScheme(evmAccount(secret)).createPaymentPayload(2, requirements)).payload;
}
