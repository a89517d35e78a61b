import type { ServiceHandle } from '../../auth/authenticator.ts';
import { GatehouseError, messageOf } from '../../protocol/errors.ts';
import { HttpRefusal, type Exchange, type Reply, type Send } from '../../protocol/exchange.ts';
import { isRecord } from '../../protocol/raw-json.ts';
import type { Core } from '../../system/core.ts';
import { toDollars } from '../money.ts';
import type { Wallet, Wallets } from '../wallets/wallets.ts';
import { serviceOf, type Allowances } from './allowances.ts';
import { signTransfer, withPayment } from './envelope.ts';
import type { Ledger, Outcome, Payment } from './ledger.ts';
import {
  describePrice,
  offerInRefusal,
  offerInReply,
  readReceipt,
  readTerms,
  type Offer,
  type Terms,
} from './offer.ts';

const ANSWER_WITHIN_MS = 120_000;

const toolOf = ({ params, method }: Exchange): string => (params.string('name') ?? method).slice(0, 200);

/** Pays one connection's offers: by consent, and at most once for a call. */
export class Payer {
  private readonly service: string;

  constructor(
    private readonly core: Core,
    private readonly books: { wallets: Wallets; allowances: Allowances; ledger: Ledger },
    private readonly handle: ServiceHandle,
  ) {
    const { target } = handle.settings;
    this.service = serviceOf(handle.url, target.kind === 'remote' ? target.socketPath : undefined);
  }

  async pay(offer: Offer, exchange: Exchange, send: Send): Promise<Reply> {
    const { settings } = this.handle;
    const { version, terms, wallet } = this.choose(offer, exchange);
    const secret = await this.books.wallets.secret(wallet);

    // Nothing may be awaited between a budget's yes and the reservation.
    const obstacle = this.obstacle(terms, exchange);
    if (obstacle) await this.ask(obstacle, terms, wallet, exchange);
    const payment = this.books.ledger.reserve({
      connection_id: settings.id,
      connection: settings.name,
      tool: toolOf(exchange),
      client: exchange.client,
      wallet: wallet.name,
      network: terms.network,
      asset: terms.asset,
      symbol: terms.known?.symbol,
      amount: terms.amount,
      micros: terms.micros?.toString(),
      pay_to: terms.payTo,
      allowed_by: obstacle ? 'person' : 'budget',
    });

    let payload: object;
    try {
      payload = await signTransfer(secret, version, terms, this.core.network);
      exchange.signal.throwIfAborted();
    } catch (error) {
      this.books.ledger.release(payment.id);
      throw error;
    }
    return this.deliver(payment, () => send(withPayment(exchange, offer, terms, payload, settings.payments)));
  }

  private async deliver(payment: Payment, send: () => Promise<Reply>): Promise<Reply> {
    let reason: string | undefined;
    try {
      const reply = await send();
      const again = offerInReply(reply);
      if (!again) {
        await this.conclude(payment, readReceipt(reply));
        return reply;
      }
      reason = again.error;
    } catch (error) {
      const again = error instanceof HttpRefusal ? offerInRefusal(error) : undefined;
      if (!again) {
        const refused = error instanceof HttpRefusal && error.status === 402;
        await this.conclude(payment, { status: refused ? 'rejected' : 'unknown', reason: messageOf(error) });
        throw error;
      }
      reason = again.error;
    }
    await this.conclude(payment, { status: 'rejected', reason });
    throw new GatehouseError(
      'payment_rejected',
      `${payment.connection} was sent a payment and asked for another${reason ? ` (${reason})` : ''}. No second one was sent; the first stays counted.`,
    );
  }

  /** Never throws: a result that was paid for must reach the client, and the reservation counts as it is. */
  private async conclude(payment: Payment, outcome: Outcome): Promise<void> {
    const reason = outcome.reason && this.core.redactor.text(outcome.reason);
    try {
      this.books.ledger.conclude(payment.id, { ...outcome, reason });
    } catch (error) {
      this.core.log.write(`The outcome of payment ${payment.id} was not stored: ${messageOf(error)}`);
    }
    this.core.events.changed('wallet');
    await this.core.audit.record({
      kind: 'payment',
      tool_name: 'x402.payment',
      tool_group: payment.connection,
      user_subject: payment.client,
      success: outcome.status === 'settled',
      started: Date.parse(payment.at),
      parameters: JSON.stringify({ ...payment, ...outcome, usd: payment.micros && toDollars(payment.micros) }),
      error_message: reason,
    });
  }

  /** The cheapest terms in a known asset that a wallet can sign, or else the first in an unknown one. */
  private choose({ version, accepts }: Offer, exchange: Exchange): { version: 1 | 2; terms: Terms; wallet: Wallet } {
    const { name, payments } = this.handle.settings;
    let problem: GatehouseError | undefined;
    if (version === 1 || version === 2) {
      const cost = ({ micros }: Terms): number => Number(micros ?? Number.MAX_VALUE);
      const choices = accepts.flatMap((item) => readTerms(item, version, this.books.allowances) ?? []);
      for (const terms of choices.sort((one, other) => cost(one) - cost(other))) {
        try {
          return { version, terms, wallet: this.books.wallets.choose(payments, terms.chain) };
        } catch (cause) {
          const { code, message, fields } = GatehouseError.from(cause);
          const next = `${fields.actionable_next_step} Paying also needs their approval or a budget.`;
          problem ??= new GatehouseError(code, `${this.quote(terms, exchange)} ${message}`, { next });
        }
      }
    }
    const asked = accepts.filter(isRecord).map(({ scheme, network, asset, amount, maxAmountRequired }) => {
      return { scheme, network, asset, amount: amount ?? maxAmountRequired };
    });
    const wanted = JSON.stringify({ x402Version: version, accepts: asked }).slice(0, 500);
    throw (
      problem ??
      new GatehouseError('payment_unsupported', `${name} wants a payment that Gatehouse cannot make: ${wanted}.`)
    );
  }

  private quote(terms: Terms, exchange: Exchange): string {
    return `${toolOf(exchange)} at ${this.handle.settings.name} costs ${describePrice(terms)}.`;
  }

  /** Why the budget does not cover the terms, if it does not. */
  private obstacle(terms: Terms, exchange: Exchange): GatehouseError | undefined {
    const { id, name } = this.handle.settings;
    const { micros, amount, asset, network } = terms;
    const refuse = (code: 'payment_required' | 'budget_exceeded', why: string, next?: string): GatehouseError =>
      new GatehouseError(code, `${this.quote(terms, exchange)} ${why} Nothing was paid.`, {
        next:
          next ??
          `Ask the person to set a budget that covers it, in Gatehouse or with \`gatehouse wallet budget ${name} --per-call USD --per-day USD\`.`,
        facts: { price: { usd: micros === undefined ? undefined : toDollars(micros), amount, asset, network } },
      });
    if (micros === undefined) {
      const next = 'Ask the person to open Gatehouse and approve the call, or to add the asset and set a budget.';
      return refuse('payment_required', 'No budget covers an unknown asset.', next);
    }
    const budget = this.books.allowances.budget(id, this.service);
    if (!budget) return refuse('payment_required', 'The connection has no budget.');
    if (micros > BigInt(budget.perCall)) {
      return refuse('budget_exceeded', `The budget for one call is $${toDollars(budget.perCall)}.`);
    }
    const spent = this.books.ledger.spent(id);
    if (spent + micros <= BigInt(budget.perDay)) return undefined;
    return refuse('budget_exceeded', `$${toDollars(spent)} of the $${toDollars(budget.perDay)} for 24 hours is spent.`);
  }

  private async ask(obstacle: GatehouseError, terms: Terms, wallet: Wallet, exchange: Exchange): Promise<void> {
    if (!this.core.approvals.attended || !exchange.interactive) throw obstacle;
    const { name } = this.handle.settings;
    const facts = {
      Amount: terms.micros === undefined ? `${terms.amount} units, of unknown worth` : `$${toDollars(terms.micros)}`,
      Asset: `${terms.known?.symbol ?? 'Unknown'} (${terms.asset})`,
      Network: terms.network,
      Payee: terms.payTo,
      Service: `${name} (${this.service})`,
      Tool: toolOf(exchange),
      Client: exchange.client,
      Wallet: wallet.name,
      ...(obstacle.code === 'budget_exceeded' && { Budget: 'This payment is over the budget' }),
    };
    const details = Object.entries(facts).map(([label, value]) => ({ label, value }));
    const { outcome } = await this.core.approvals.ask(
      { kind: 'payment', title: `Pay ${name} ${describePrice(terms)}?`, details },
      { timeoutMs: ANSWER_WITHIN_MS, signal: exchange.signal },
    );
    if (outcome === 'approved') return;
    const answer = outcome === 'denied' ? 'declined to pay' : 'did not answer, so nothing was paid';
    throw new GatehouseError('payment_declined', `${this.quote(terms, exchange)} The person ${answer}.`);
  }
}
