import { requestOperation, type OperationOptions } from '../bridge/operation.ts';
import type { OperationInput, OperationName, OperationOutput } from '../operations/table.ts';

/** Runs an operation in the gateway, starting one if none runs. */
export function ask<Name extends OperationName>(
  name: Name,
  input: OperationInput<Name>,
  options?: OperationOptions,
): Promise<OperationOutput<Name>> {
  return requestOperation(name, input, options) as Promise<OperationOutput<Name>>;
}
