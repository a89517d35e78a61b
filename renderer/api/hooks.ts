import { QueryClient, useMutation, useQuery, type UseMutationResult, type UseQueryResult } from '@tanstack/react-query';
import type { OperationInput, OperationName, OperationOutput } from '../../main/operations/table.ts';
import { perform } from './transport.ts';

// The gateway is on this machine, so being offline means nothing; and it pushes what changes.
export const queries = new QueryClient({
  defaultOptions: {
    queries: { retry: false, networkMode: 'always', refetchOnWindowFocus: false },
    mutations: { networkMode: 'always', gcTime: 0 },
  },
});

const ALSO_OUTDATES: Record<string, string[]> = {
  connections: ['gateway', 'tools', 'policies', 'wallet'],
  tools: ['policies', 'connections'],
  settings: ['gateway'],
};
const topicOf = (name: string): string => name.split('.')[0] ?? name;

/** Reads again whatever the topics outdate. A query's key begins with its topic. */
export function refresh(topics: string[]): void {
  for (const topic of new Set(topics.flatMap((each) => [each, ...(ALSO_OUTDATES[each] ?? [])])))
    void queries.invalidateQueries({ queryKey: [topic] });
}

/** Reads an operation's answer and keeps it current. */
export function useOperation<Name extends OperationName>(
  name: Name,
  input: OperationInput<Name>,
): UseQueryResult<OperationOutput<Name>> {
  return useQuery({ queryKey: [topicOf(name), name, input], queryFn: () => perform(name, input) });
}

/** Runs an operation when asked: `action.mutate(input)`. */
export function useAction<Name extends OperationName>(
  name: Name,
): UseMutationResult<OperationOutput<Name>, Error, OperationInput<Name>> {
  return useMutation({
    mutationFn: (input: OperationInput<Name>) => perform(name, input),
    onSettled: () => refresh([topicOf(name)]),
  });
}
