import type { Authenticator, ServiceHandle } from '../auth/authenticator.ts';
import { messageOf } from '../protocol/errors.ts';
import { HttpRefusal, type Exchange, type HttpHeaders, type Interceptor, type Reply } from '../protocol/exchange.ts';
import type { ConnectionSettings } from '../storage/settings/connection.ts';
import type { Core } from '../system/core.ts';
import { ToolSession } from './sign-in/session.ts';
import { SIGN_UP_TOOLS, ToolSignUp } from './sign-in/tool-sign-up.ts';
import { WALLET_TOOLS, WalletSignIn } from './sign-in/wallet-sign-in.ts';
import { Wallets } from './wallets/wallets.ts';
import { credentialForWebhook, Webhooks } from './webhooks/webhooks.ts';
import { AccountLinks } from './x402/account-links.ts';
import { Allowances } from './x402/allowances.ts';
import { Ledger } from './x402/ledger.ts';
import { offerInRefusal, offerInReply } from './x402/offer.ts';
import { Payer } from './x402/payer.ts';

/** Lists and other requests that Gatehouse makes on its own are never paid for. */
const PAYABLE = new Set(['tools/call', 'resources/read', 'prompts/get']);

/** Wallets, x402, the sign-ins that run through a service's tools, and webhooks. */
export class Payments {
  readonly wallets: Wallets;
  readonly allowances: Allowances;
  readonly ledger: Ledger;
  readonly links: AccountLinks;
  readonly webhooks: Webhooks;
  readonly webhookResources: Webhooks['resources'];
  /** The latest of each connection, by its id. */
  readonly handles = new Map<string, ServiceHandle>();
  private readonly signingIn = new WeakSet<Authenticator>();

  constructor(private readonly core: Core) {
    this.wallets = new Wallets(core);
    this.allowances = new Allowances(core.home);
    this.ledger = new Ledger(core.home);
    this.links = new AccountLinks(core);
    this.webhooks = new Webhooks(core);
    this.webhookResources = this.webhooks.resources;
  }

  start(): Promise<void> {
    return this.webhooks.start();
  }

  onDelivery(listener: (connectionId: string, uri: string) => void): void {
    this.webhooks.onDelivery(listener);
  }

  authenticatorFor(handle: ServiceHandle): Authenticator | undefined {
    const { id, auth } = handle.settings;
    const onSignedIn = (credential: HttpHeaders): Promise<void> => this.webhooks.registerAgain(handle, credential);
    if (auth.method === 'wallet') return new WalletSignIn(this.core, handle, onSignedIn, this.wallets);
    if (auth.method !== 'signup') return undefined;
    return new ToolSignUp(this.core, handle, onSignedIn, () => this.webhooks.argumentsFor(id));
  }

  interceptorFor(handle: ServiceHandle): Interceptor | undefined {
    this.handles.set(handle.settings.id, handle);
    if (handle.settings.payments.relayOffers) return undefined;
    const paysItself = ({ params }: Exchange): boolean => params.object('_meta').has('x402/payment');
    const intercept: Interceptor = async (exchange, send) => {
      let reply: Reply | undefined;
      let offer;
      try {
        reply = await send(exchange);
        const text = reply.body.raw('result') ?? reply.body.raw('error');
        offer = text?.includes('x402Version') ? offerInReply(reply) : undefined;
        if (!offer || paysItself(exchange)) return this.links.withhold(handle, reply);
      } catch (error) {
        offer = error instanceof HttpRefusal ? offerInRefusal(error) : undefined;
        if (!offer || paysItself(exchange)) throw error;
      }
      return this.links.withhold(handle, await new Payer(this.core, this, handle).pay(offer, exchange, send));
    };
    return (exchange, send) => (PAYABLE.has(exchange.method) ? intercept(exchange, send) : send(exchange));
  }

  /** To be told of every change in a connection's sign-in, so that a new OAuth session gets the webhook too. */
  signInChanged(handle: ServiceHandle, authenticator: Authenticator | undefined): void {
    if (!authenticator || authenticator instanceof ToolSession || !this.webhooks.has(handle.settings.id)) return;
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
    return SIGN_UP_TOOLS.includes(toolName) && (auth.method === 'signup' || preset === 'arlo' || this.webhooks.has(id));
  }

  /** The ledger keeps the connection's payments. */
  forget({ id, name }: ConnectionSettings): void {
    this.handles.delete(id);
    try {
      this.webhooks.forget(id);
      this.allowances.setBudget(id, undefined);
    } catch (error) {
      this.core.log.write(`The budget or deliveries of ${name} were not deleted: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.webhooks.close();
  }
}
