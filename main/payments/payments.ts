import type { Authenticator, ServiceHandle } from '../auth/authenticator.ts';
import { messageOf } from '../protocol/errors.ts';
import type { Interceptor } from '../protocol/exchange.ts';
import type { ConnectionSettings } from '../storage/settings/connection.ts';
import type { Core } from '../system/core.ts';
import { Allowances } from './allowances.ts';
import { PaymentKey } from './payment-key.ts';
import { ToolSession, type OnSignedIn } from './sign-in/session.ts';
import { SIGN_UP_TOOLS, ToolSignUp } from './sign-in/tool-sign-up.ts';
import { WALLET_TOOLS, WalletSignIn } from './sign-in/wallet-sign-in.ts';
import { Turns } from './turns.ts';
import { Wallets } from './wallets/wallets.ts';
import { credentialForWebhook, Webhooks } from './webhooks/webhooks.ts';
import { AccountLinks } from './x402/account-links.ts';
import { systemClock } from './x402/clock.ts';
import { Ledger } from './x402/ledger.ts';
import { Payer, type Treasury } from './x402/payer.ts';
import { recordInterrupted } from './x402/receipts.ts';

/** A Cosmos payment that is still unanswered after some blocks no longer holds up the wallet's next. */
const COSMOS_PATIENCE_MS = 30_000;

/** Wallets, x402, the sign-ins that run through a service's tools, and webhooks. */
export class Payments implements Treasury {
  readonly wallets: Wallets;
  readonly allowances: Allowances;
  readonly ledger: Ledger;
  readonly links: AccountLinks;
  readonly cosmosTurns = new Turns(COSMOS_PATIENCE_MS);
  readonly webhooks: Webhooks;
  readonly webhookResources: Webhooks['resources'];
  /** The latest of each connection, by its id. */
  readonly handles = new Map<string, ServiceHandle>();
  private readonly signingIn = new WeakSet<Authenticator>();

  constructor(private readonly core: Core) {
    const key = new PaymentKey(core.vault);
    this.wallets = new Wallets(core);
    this.ledger = new Ledger(core.home, key, systemClock(core.platform));
    this.allowances = new Allowances(core.home, key, this.ledger);
    this.links = new AccountLinks(core, this.ledger);
    this.webhooks = new Webhooks(core, key);
    this.webhookResources = this.webhooks.resources;
  }

  start(): Promise<void> {
    recordInterrupted(this.core, this.ledger).catch((error: unknown) => this.core.log.write(messageOf(error)));
    return this.webhooks.start();
  }

  onDelivery(listener: (connectionId: string, uri: string) => void): void {
    this.webhooks.onDelivery(listener);
  }

  authenticatorFor(handle: ServiceHandle): Authenticator | undefined {
    const { id, auth } = handle.settings;
    const onSignedIn: OnSignedIn = (credential) => this.webhooks.registerAgain(handle, credential);
    if (auth.method === 'wallet') return new WalletSignIn(this.core, handle, onSignedIn, this);
    if (auth.method !== 'signup') return undefined;
    return new ToolSignUp(this.core, handle, onSignedIn, () => this.webhooks.argumentsFor(id));
  }

  interceptorFor(handle: ServiceHandle): Interceptor | undefined {
    this.handles.set(handle.settings.id, handle);
    return handle.settings.payments.relayOffers ? undefined : new Payer(this.core, this, handle).intercept;
  }

  /** To be told of every change in a connection's sign-in, so that a new OAuth session gets the webhook too. */
  signInChanged(handle: ServiceHandle, authenticator: Authenticator | undefined): void {
    if (!authenticator || authenticator instanceof ToolSession || !this.webhooks.endpoints.has(handle.settings.id))
      return;
    const { state } = authenticator.status();
    if (state === 'signing-in') this.signingIn.add(authenticator);
    else if (this.signingIn.delete(authenticator) && state === 'signed-in') {
      void this.webhooks.registerAgain(handle, credentialForWebhook(authenticator));
    }
  }

  /** The tools that Gatehouse drives hand out tokens or redirect notifications. */
  hidesTool({ id, auth, preset, payments }: ConnectionSettings, toolName: string): boolean {
    if (payments.showSignInTools) return false;
    if (auth.method === 'wallet' && WALLET_TOOLS.includes(toolName)) return true;
    return (
      SIGN_UP_TOOLS.includes(toolName) &&
      (auth.method === 'signup' || preset === 'arlo' || this.webhooks.endpoints.has(id))
    );
  }

  /** The ledger keeps the connection's payments. */
  forget(connection: ConnectionSettings): void {
    const { id, name } = connection;
    this.handles.delete(id);
    this.links.forget(id);
    try {
      this.webhooks.forget(id);
      this.allowances.forget(connection);
    } catch (error) {
      this.core.log.write(`The budget or deliveries of ${name} were not deleted: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.webhooks.close();
  }
}
