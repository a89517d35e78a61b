import * as z from 'zod';
import { allowanceChange } from '../gateway/access/store.ts';
import { approvalOperations } from './approvals.ts';
import { keyOperations } from './keys.ts';
import { operation } from './operation.ts';
import { policyOperations } from './policies.ts';
import { portalOperations } from './portal.ts';

const id = z.string().min(1).max(200);

export const accessOperations = {
  ...keyOperations,
  ...policyOperations,
  ...approvalOperations,
  ...portalOperations,
  'access.clients': operation({
    summary: 'List the bridge and OAuth clients, with their scopes, limits and when they were last seen.',
    access: 'admin',
    input: z.object({}),
    run: ({ access }) => ({ clients: access.clients.list() }),
  }),
  'access.updateClient': operation({
    summary: 'Change a client’s scopes, rate limit or compact mode, also for its open sessions.',
    access: 'admin',
    input: allowanceChange.extend({ id }),
    record: (input) => input,
    run: ({ access }, input) => access.clients.update(input.id, input),
  }),
  'access.removeClient': operation({
    summary: 'Unpair an OAuth client, or put a bridge client back to the defaults.',
    access: 'admin',
    input: z.object({ id }),
    record: (input) => input,
    run: ({ access }, input) => access.clients.remove(input.id),
  }),
};
