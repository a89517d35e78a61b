import * as z from 'zod';
import type { Connection } from '../connections/connection.ts';
import { dollars, toDollars, toMicros } from '../payments/money.ts';
import { asset, serviceOf } from '../payments/x402/allowances.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { connectionName } from '../storage/settings/connection.ts';
import { bech32Prefix, chain } from '../storage/settings/payments.ts';
import { requireConsent } from './consent.ts';
import { operation } from './operation.ts';
import type { Services } from './services.ts';
import { webhookOperations } from './webhooks.ts';

export interface BudgetView {
  connection: string;
  /** In dollars, and absent without a budget. */
  per_call?: string;
  per_day?: string;
  spent: string;
  link?: { host: string; expires_at: string };
}

const newWallet = z.object({
  name: connectionName.optional(),
  chain: chain.default('evm'),
  prefix: bech32Prefix.optional(),
});
const byName = z.object({ name: z.string() });
const byConnection = z.object({ connection: z.string() });

/** Undefined for a connection that cannot be paid. */
function serviceOfConnection({ settings: { target } }: Connection): string | undefined {
  if (target.kind !== 'remote' || !URL.canParse(target.url)) return undefined;
  return serviceOf(new URL(target.url), target.socketPath);
}

function viewBudget({ payments }: Services, connection: Connection): BudgetView {
  const budget = payments.allowances.budget(connection.id, serviceOfConnection(connection) ?? '');
  return {
    connection: connection.name,
    per_call: budget && toDollars(budget.perCall),
    per_day: budget && toDollars(budget.perDay),
    spent: toDollars(payments.ledger.spent(connection.id)),
    link: payments.links.describe(connection.id),
  };
}

export const walletOperations = {
  ...webhookOperations,
  'wallet.list': operation({
    summary: 'List the wallets, the budgets and the assets that count against them',
    access: 'admin',
    input: z.object({}),
    run: (services) => ({
      wallets: services.payments.wallets.list(),
      budgets: services.connections
        .list()
        .filter(serviceOfConnection)
        .map((connection) => viewBudget(services, connection)),
      assets: services.payments.allowances.assets().map(({ micros, ...rest }) => ({ ...rest, usd: toDollars(micros) })),
    }),
  }),
  'wallet.create': operation({
    summary: 'Make a wallet',
    access: 'owner',
    input: newWallet,
    record: (input) => input,
    run: ({ payments }, input) => payments.wallets.add(input),
  }),
  'wallet.import': operation({
    summary: 'Import a wallet from a mnemonic or a private key',
    access: 'owner',
    input: newWallet.extend({ secret: z.string().max(1000) }),
    record: ({ name, chain }) => ({ name, chain }),
    run: ({ payments }, input) => payments.wallets.add(input),
  }),
  'wallet.backup': operation({
    summary: 'Show a wallet’s mnemonic or key to the person',
    access: 'owner',
    input: byName,
    record: (input) => input,
    async run(services, { name }, caller) {
      const wallet = services.payments.wallets.get(name);
      const facts = { Address: wallet.address, Warning: 'Whoever sees it can spend all that the wallet holds.' };
      await requireConsent(services, caller, 'backup', `Show the backup of the wallet ${name}?`, facts);
      return { ...wallet, secret: await services.payments.wallets.secret(wallet) };
    },
  }),
  'wallet.remove': operation({
    summary: 'Delete a wallet and its key',
    access: 'owner',
    input: byName,
    record: (input) => input,
    async run(services, { name }, caller) {
      const wallet = services.payments.wallets.get(name);
      const facts = { Address: wallet.address, Warning: 'Without a backup, what it holds is lost.' };
      await requireConsent(services, caller, 'backup', `Delete the wallet ${name}?`, facts);
      services.payments.wallets.remove(wallet);
    },
  }),
  'wallet.use': operation({
    summary: 'Name the wallet that a connection signs with',
    access: 'owner',
    input: byConnection.extend({ wallet: z.string() }),
    record: (input) => input,
    async run({ payments, connections }, { connection, wallet }) {
      const { chain } = payments.wallets.get(wallet);
      await connections.update(connection, {
        payments: { ...connections.get(connection).settings.payments, wallet, chain },
      });
    },
  }),
  'wallet.budget': operation({
    summary: 'Set what a connection may spend without asking; 0 removes the budget',
    access: 'owner',
    input: byConnection.extend({ per_call: dollars, per_day: dollars }),
    record: (input) => input,
    async run(services, input, caller) {
      const { allowances } = services.payments;
      const connection = services.connections.get(input.connection);
      const service = serviceOfConnection(connection);
      if (!service) throw new GatehouseError('invalid_input', 'Only a remote connection can have a budget.');
      const [perCall, perDay] = [toMicros(input.per_call), toMicros(input.per_day)];
      const removes = perCall === 0n || perDay === 0n;
      const earlier = allowances.budget(connection.id, service);
      if (!removes && (!earlier || perCall > BigInt(earlier.perCall) || perDay > BigInt(earlier.perDay))) {
        await requireConsent(services, caller, 'budget', `Let ${connection.name} be paid without asking?`, {
          Service: service,
          'For each call': `$${toDollars(perCall)}`,
          'In 24 hours': `$${toDollars(perDay)}`,
        });
      }
      allowances.setBudget(
        connection.id,
        removes ? undefined : { service, perCall: `${perCall}`, perDay: `${perDay}` },
      );
      return viewBudget(services, connection);
    },
  }),
  'wallet.addAsset': operation({
    summary: 'Let an asset count against budgets, at a fixed worth in dollars',
    access: 'owner',
    input: asset
      .omit({ micros: true })
      .extend({ usd: dollars.refine((usd) => /[1-9]/.test(usd), 'must be more than 0') })
      .refine(({ network, rest }) => rest ?? network.startsWith('eip155:'), 'a Cosmos asset needs a REST endpoint'),
    record: ({ network, address, decimals, usd }) => ({ network, address, decimals, usd }),
    async run(services, { usd, ...added }, caller) {
      const { allowances } = services.payments;
      if (allowances.isBuiltIn(added)) throw new GatehouseError('invalid_input', 'That asset is built in.');
      await requireConsent(services, caller, 'budget', `Let budgets be spent in ${added.symbol}?`, {
        Asset: added.address,
        Network: added.network,
        Worth: `$${toDollars(toMicros(usd))} for each 10^${added.decimals} units`,
        ...(added.rest && { Node: added.rest, Fee: `${added.fee ?? 0} units for each payment` }),
      });
      allowances.setAsset(added, { ...added, micros: String(toMicros(usd)) });
    },
  }),
  'wallet.removeAsset': operation({
    summary: 'Stop paying in an added asset without asking',
    access: 'owner',
    input: asset.pick({ network: true, address: true }),
    record: (input) => input,
    run({ payments: { allowances } }, id) {
      if (!allowances.findAsset(id) || allowances.isBuiltIn(id)) {
        throw new GatehouseError('not_found', 'No such asset was added.');
      }
      allowances.setAsset(id, undefined);
    },
  }),
  'wallet.payments': operation({
    summary: 'List payments, newest first, and the spending of each day',
    access: 'audit',
    input: byConnection.partial().extend({ limit: z.number().int().positive().default(100) }),
    run({ payments: { ledger } }, { connection, limit }) {
      const matching = ledger.list().filter((payment) => payment.connection === (connection ?? payment.connection));
      return {
        payments: matching
          .slice(-limit)
          .reverse()
          .map(({ micros, ...payment }) => ({ ...payment, usd: micros && toDollars(micros) })),
        total: matching.length,
        days: Object.entries(ledger.days()).map(([day, micros]) => ({ day, usd: toDollars(micros) })),
      };
    },
  }),
  'wallet.openLink': operation({
    summary: 'Open, in the browser, the account link that came with a paid call',
    access: 'owner',
    input: byConnection,
    record: (input) => input,
    run: ({ payments, connections }, { connection }) => payments.links.open(connections.get(connection).id),
  }),
};
