import type { Authenticator, AuthStatus, ServiceHandle } from '../../auth/authenticator.ts';
import { GatehouseError } from '../../protocol/errors.ts';
import type { Exchange, HttpHeaders, HttpRefusal, Interceptor } from '../../protocol/exchange.ts';
import type { Core } from '../../system/core.ts';
import type { Wallets } from '../wallets/wallets.ts';
import { ToolSession, unlessAborted, type Grant } from './session.ts';

export const WALLET_TOOLS = ['generate_auth_nonce', 'auth_login'];

const ANSWER_WITHIN_MS = 60_000;

function expiryOf(value: unknown): number | undefined {
  const time = typeof value === 'number' ? value * (value < 1e11 ? 1000 : 1) : Date.parse(String(value));
  return Number.isNaN(new Date(time).getTime()) ? undefined : time;
}

/** Nonce, signature, JWT: SIWE for an EVM wallet and SIWC for a Cosmos one. */
export class WalletSignIn extends ToolSession implements Authenticator {
  /** Whether the JWT that the person gave was refused, or signed out of. */
  private givenIsSpent = false;

  constructor(
    core: Core,
    handle: ServiceHandle,
    onSignedIn: (credential: HttpHeaders) => Promise<void>,
    private readonly wallets: Wallets,
  ) {
    super(core, handle, onSignedIn);
  }

  /** Signing in needs no person, so being signed out is nothing to call one for until it has failed. */
  override status(): AuthStatus {
    const status = super.status();
    return status.state === 'signed-out' && !status.problem ? { ...status, state: 'none' } : status;
  }

  credential(exchange: Exchange): HttpHeaders | Promise<HttpHeaders> {
    const token = this.token();
    if (token) return this.bearer(token);
    const { paidTools = ['execute_rpc'] } = this.handle.settings.payments;
    if (exchange.method !== 'tools/call' || !paidTools.includes(exchange.params.string('name') ?? '')) return {};
    return this.renew(undefined, exchange).then(() => this.bearer());
  }

  async recover(refusal: HttpRefusal, sent: HttpHeaders, exchange: Exchange, attempt: number): Promise<boolean> {
    if (refusal.status !== 401 || attempt > 1) return false;
    await this.renew(sent.authorization, exchange);
    return true;
  }

  /** For a 401 that comes as a JSON-RPC error. */
  readonly intercept: Interceptor = async (exchange, send) => {
    const sent = this.token();
    const reply = await send(exchange);
    if (!reply.body.has('error') || reply.body.object('error').raw('code') !== '401') return reply;
    await this.renew(sent && `Bearer ${sent}`, exchange);
    return send(exchange);
  };

  override logout(): Promise<void> {
    this.givenIsSpent = true;
    return super.logout();
  }

  private token(): string | undefined {
    const { grant } = this;
    if (grant) return (grant.expires ?? Infinity) > Date.now() ? grant.token : undefined;
    return this.givenIsSpent ? undefined : this.handle.secrets().auth?.jwt;
  }

  /** Signs in, unless another call has replaced the refused credential meanwhile. */
  private async renew(refused: string | undefined, exchange: Exchange): Promise<void> {
    const token = this.token();
    if (token && `Bearer ${token}` !== refused) return;
    this.givenIsSpent = true;
    if (this.grant) this.forgetGrant();
    await unlessAborted(this.login({ openBrowser: false }), exchange.signal);
  }

  protected signIn(): Promise<Grant> {
    return unlessAborted(this.exchangeSignature(), AbortSignal.timeout(ANSWER_WITHIN_MS));
  }

  private async exchangeSignature(): Promise<Grant> {
    const options = this.handle.settings.payments;
    const wallet = this.wallets.choose(options);
    const secret = await this.wallets.secret(wallet);
    const isEvm = wallet.chain === 'evm';
    const chainId = options.chainId ?? options.x402ChainId ?? (isEvm ? '8453' : 'cosmoshub-4');

    const { nonce } = await this.call('generate_auth_nonce', {});
    // The nonce is the service's only part in the signed text, and must not be able to add lines to it.
    if (typeof nonce !== 'string' || !/^[\w+/=-]{8,256}$/.test(nonce)) {
      throw new GatehouseError('bad_reply', 'generate_auth_nonce gave no usable nonce, so nothing was signed.', {
        next: 'Check that the connection’s URL is that of a service with wallet sign-in.',
      });
    }
    const { protocol, host, origin } = this.handle.url;
    const compose = (address: string): string => {
      const issued = `Nonce: ${nonce}\nIssued At: ${new Date().toISOString()}`;
      if (options.signInMessage === 'plain')
        return `x402 Gateway wants you to sign in.\n\nAddress: ${address}\n${issued}`;
      const asker = `${protocol === 'https:' ? host : origin} wants you to sign in with your ${isEvm ? 'Ethereum' : 'Cosmos'} account:`;
      return `${asker}\n${address}\n\n\nURI: ${origin}\nVersion: 1\nChain ID: ${chainId}\n${issued}`;
    };

    let proof: { address: string; message: string; signature: string; pubkey?: string };
    if (isEvm) {
      const account = (await import('../wallets/evm.ts')).evmAccount(secret);
      const message = compose(account.address);
      proof = { address: account.address, message, signature: await account.signMessage({ message }) };
    } else {
      const { cosmosAccount, signArbitrary } = await import('../wallets/cosmos.ts');
      const { address } = options.bech32Prefix ? await cosmosAccount(secret, options.bech32Prefix) : wallet;
      const message = compose(address);
      proof = { address, message, ...(await signArbitrary(secret, address, message)) };
    }
    const { token, expires_at } = await this.call('auth_login', {
      ...proof,
      auth_method: isEvm ? 'siwe' : 'siwc',
      x402_chain_id: options.x402ChainId ?? chainId,
      x402_ecosystem: options.x402Ecosystem ?? wallet.chain,
      pricing_plan_id: options.pricingPlanId ?? 1,
    });
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
      throw new GatehouseError('bad_reply', 'auth_login gave no token.', {
        next: 'Check the connection’s wallet options.',
      });
    }
    return { token, account: proof.address, expires: expiryOf(expires_at) };
  }
}
