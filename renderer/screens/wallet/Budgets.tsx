import { useState, type ReactNode } from 'react';
import type { BudgetView } from '../../../main/operations/budgets.ts';
import { perform } from '../../api/transport.ts';
import { ActionButton, Button, Field } from '../../components/controls.tsx';
import { FormDialog, textOf } from '../../components/Dialog.tsx';
import { Card, Item } from '../../components/layout.tsx';
import { Empty } from '../../components/states.tsx';
import { PassphraseField, passphraseOf } from './PassphraseField.tsx';

function Budget({ budget: { connection, per_call, per_day, spent, link } }: { budget: BudgetView }): ReactNode {
  const [editing, setEditing] = useState(false);
  const save = (form: FormData): Promise<unknown> =>
    perform(
      'wallet.budget',
      { connection, per_call: textOf(form, 'call') || '0', per_day: textOf(form, 'day') || '0' },
      passphraseOf(form),
    );
  const actions = (
    <>
      {link && (
        <ActionButton operation="wallet.openLink" input={{ connection }}>
          {`Open account at ${link.host}`}
        </ActionButton>
      )}
      <Button onClick={() => setEditing(true)}>Set budget</Button>
    </>
  );
  const description = per_day
    ? `Up to $${per_call} a call. $${spent} of $${per_day} spent in 24 hours.`
    : 'Asks before each payment.';
  return (
    <Item title={connection} description={description} actions={actions}>
      {editing && (
        <FormDialog
          title={`Budget for ${connection}`}
          submitLabel="Save"
          onClose={() => setEditing(false)}
          onSubmit={save}
        >
          <Field label="Dollars for each call" name="call" inputMode="decimal" defaultValue={per_call} required />
          <Field
            label="Dollars in 24 hours"
            name="day"
            inputMode="decimal"
            defaultValue={per_day}
            required
            hint="0 removes the budget."
          />
          <PassphraseField />
        </FormDialog>
      )}
    </Item>
  );
}

export function Budgets({ budgets }: { budgets: BudgetView[] }): ReactNode {
  return (
    <Card title="Budgets" description="Within its budget, a connection is paid without asking.">
      {budgets.length === 0 && <Empty title="No remote connections yet" />}
      {budgets.map((budget) => (
        <Budget key={budget.connection} budget={budget} />
      ))}
    </Card>
  );
}
