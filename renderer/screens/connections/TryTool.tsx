import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { perform } from '../../api/transport.ts';
import { Button, Field, Select, TextArea } from '../../components/controls.tsx';
import { Dialog } from '../../components/Dialog.tsx';
import { Badge, Code } from '../../components/layout.tsx';
import { Problem } from '../../components/states.tsx';
import { argumentsOf, parametersOf, type Parameter } from './tool-form.ts';

interface Result {
  isError?: boolean;
  content?: { text?: unknown }[];
}

function ParameterField({ name, kind, required, description, choices }: Parameter): ReactNode {
  const shared = { name, required, label: required ? name : `${name} (optional)` };
  if (kind === 'choice') return <Select {...shared} defaultValue="" options={{ '': 'Choose…', ...choices }} />;
  if (kind === 'json') return <TextArea {...shared} placeholder={`JSON. ${description ?? ''}`} />;
  return <Field {...shared} hint={description} type={kind} step="any" />;
}

export function TryTool({
  connection,
  tool,
  schema,
  onClose,
}: {
  connection: string;
  tool: string;
  schema: unknown;
  onClose: () => void;
}): ReactNode {
  const parameters = parametersOf(schema);
  const call = useMutation({
    mutationFn: async (form: FormData) =>
      (await perform('tools.call', { connection, name: tool, arguments: argumentsOf(parameters, form) })) as Result,
  });
  const texts = Array.isArray(call.data?.content) ? call.data.content.map((block) => block?.text) : [];
  return (
    <Dialog title={`Try ${tool}`} onClose={onClose}>
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          call.mutate(new FormData(event.currentTarget));
        }}
      >
        {parameters.map((parameter) => (
          <ParameterField key={parameter.name} {...parameter} />
        ))}
        <div className="row">
          <small className="grow">This is a real call, and it goes on record.</small>
          <Button type="submit" variant="primary" disabled={call.isPending}>
            {call.isPending ? 'Running…' : 'Run'}
          </Button>
        </div>
      </form>
      <Problem error={call.error} />
      {call.data && (
        <div className="stack" role="status">
          <div>
            <Badge tone={call.data.isError ? 'bad' : 'good'}>{call.data.isError ? 'The tool failed' : 'Result'}</Badge>
          </div>
          <Code>
            {texts.length > 0 && texts.every((text) => typeof text === 'string')
              ? texts.join('\n')
              : JSON.stringify(call.data, null, 2)}
          </Code>
        </div>
      )}
    </Dialog>
  );
}
