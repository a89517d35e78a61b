import * as z from 'zod';
import type { HttpRoute, Operation } from '../operations/operation.ts';
import { VERSION } from '../protocol/version.ts';

const json = (schema: object): object => ({ 'application/json': { schema } });

function describe(operation: Operation, { method, path, status = 200 }: HttpRoute): object {
  const input = z.toJSONSchema(operation.input, { io: 'input', unrepresentable: 'any' });
  const { properties = {}, required = [] } = input;
  const inPath = (name: string): boolean => path.split('/').includes(`:${name}`);
  const hasBody = method !== 'GET' && method !== 'DELETE';
  const fields = Object.entries(properties);
  const body = {
    ...input,
    properties: input.properties && Object.fromEntries(fields.filter(([name]) => !inPath(name))),
    required: required.filter((name) => !inPath(name)),
  };
  return {
    summary: operation.summary,
    description: `Access: ${operation.access}.`,
    parameters: fields
      .filter(([name]) => inPath(name) || !hasBody)
      .map(([name, schema]) => ({
        name,
        in: inPath(name) ? 'path' : 'query',
        required: required.includes(name),
        schema,
      })),
    requestBody: hasBody ? { content: json(body) } : undefined,
    responses: {
      [status]: { description: 'Success', content: status === 204 ? undefined : json({}) },
      default: { description: 'A refusal or failure', content: json({ $ref: '#/components/schemas/Error' }) },
    },
  };
}

/** The OpenAPI description of the operations table. */
export function openApi(table: Record<string, Operation>, origin: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, operation] of Object.entries(table)) {
    const route = operation.http ?? { method: 'POST', path: `/api/v1/operations/${name}` };
    const methods = (paths[route.path.replace(/:(\w+)/g, '{$1}')] ??= {});
    methods[route.method.toLowerCase()] = { operationId: name, ...describe(operation, route) };
  }
  const text = { type: 'string' };
  const fields = { error_code: text, error_description: text, actionable_next_step: text };
  const properties = { error: { type: ['string', 'object'] }, ...fields, retryable: { type: 'boolean' } };
  return {
    openapi: '3.1.0',
    info: { title: 'Gatehouse', version: VERSION },
    servers: [{ url: origin }],
    security: [{ bearer: [] }, { key: [] }],
    paths,
    components: {
      schemas: { Error: { type: 'object', properties, required: Object.keys(properties) } },
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer' },
        key: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      },
    },
  };
}
