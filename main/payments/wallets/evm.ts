import { ExactEvmScheme } from '@x402/evm/exact/client';
import { ExactEvmSchemeV1 } from '@x402/evm/exact/v1/client';
import { mnemonicToAccount, privateKeyToAccount, type LocalAccount } from 'viem/accounts';
import type { Terms } from '../x402/offer.ts';

type Requirements = Parameters<ExactEvmScheme['createPaymentPayload']>[1];

/** However long a service asks for, a signed payment lapses within this time. */
const MAX_VALID_SECONDS = 3600;

export function evmAccount(secret: string): LocalAccount {
  return secret.includes(' ') ? mnemonicToAccount(secret) : privateKeyToAccount(`0x${secret}`);
}

/** Signs an EIP-3009 transfer of exactly the checked terms; nothing else of the offer reaches the signer. */
export async function signEvmTransfer(secret: string, version: 1 | 2, terms: Terms): Promise<object> {
  const scheme = new (version === 1 ? ExactEvmSchemeV1 : ExactEvmScheme)(evmAccount(secret));
  const requirements = {
    scheme: 'exact',
    network: version === 1 ? terms.item.network : terms.network,
    asset: terms.asset,
    payTo: terms.payTo,
    amount: terms.amount,
    maxAmountRequired: terms.amount,
    maxTimeoutSeconds: Math.min(terms.validSeconds, MAX_VALID_SECONDS),
    extra: terms.domain,
  };
  return (await scheme.createPaymentPayload(version, requirements as Requirements)).payload;
}
