// Turns a tool's input schema into fields and back. The schema is a service's, so no shape is taken for granted.
export interface Parameter {
  name: string;
  kind: 'text' | 'number' | 'choice' | 'json';
  required: boolean;
  description?: string;
  /** Each choice's JSON text, and its words. */
  choices?: Record<string, string>;
}

const fieldsOf = (value: unknown): Record<string, unknown> =>
  typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};

export function parametersOf(schema: unknown): Parameter[] {
  const { properties, required } = fieldsOf(schema);
  return Object.entries(fieldsOf(properties)).map(([name, property]): Parameter => {
    const { type, description, enum: listed } = fieldsOf(property);
    const shared = {
      name,
      required: Array.isArray(required) && required.includes(name),
      description: typeof description === 'string' ? description : undefined,
    };
    const values = type === 'boolean' ? [true, false] : listed;
    if (Array.isArray(values))
      return {
        ...shared,
        kind: 'choice',
        choices: Object.fromEntries(
          values.map((value) => [JSON.stringify(value), typeof value === 'string' ? value : JSON.stringify(value)]),
        ),
      };
    return {
      ...shared,
      kind: type === 'string' ? 'text' : type === 'number' || type === 'integer' ? 'number' : 'json',
    };
  });
}

export function argumentsOf(parameters: Parameter[], form: FormData): Record<string, unknown> {
  return Object.fromEntries(
    parameters.flatMap(({ name, kind }): [string, unknown][] => {
      const text = form.get(name) as string | null;
      if (!text) return [];
      try {
        return [[name, kind === 'text' ? text : kind === 'number' ? Number(text) : JSON.parse(text)]];
      } catch {
        throw new Error(`${name} is not valid JSON. Put text in double quotes.`);
      }
    }),
  );
}
