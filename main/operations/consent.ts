import { GatehouseError } from '../protocol/errors.ts';
import type { Question } from '../system/approvals.ts';
import type { Caller } from './operation.ts';
import type { Services } from './services.ts';

/** Resolves only if the person is the caller, gave the vault's passphrase, or confirms in the app. */
export async function requireConsent(
  { vault, approvals }: Services,
  { isPerson, passphrase, signal }: Caller,
  kind: Question['kind'],
  title: string,
  facts: Record<string, string>,
): Promise<void> {
  if (isPerson) return;
  await vault.ready;
  if (passphrase && (await vault.hasPassphrase(passphrase))) return;
  if (!approvals.attended) {
    if (vault.status.protection !== 'passphrase') {
      throw new GatehouseError('consent_required', 'This needs the person’s confirmation.', {
        next: 'Open the Gatehouse app and do it there.',
      });
    }
    if (passphrase) throw new GatehouseError('wrong_passphrase', 'That is not the vault’s passphrase.');
    throw new GatehouseError('consent_required', 'This needs the person’s confirmation or the vault’s passphrase.', {
      facts: { passphrase_accepted: true },
    });
  }
  const details = Object.entries(facts).map(([label, value]) => ({ label, value }));
  const { outcome } = await approvals.ask({ kind, title, details }, { timeoutMs: 120_000, signal });
  if (outcome === 'approved') return;
  throw new GatehouseError('consent_required', `The person ${outcome === 'denied' ? 'declined' : 'did not answer'}.`);
}
