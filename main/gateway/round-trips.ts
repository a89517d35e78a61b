// In the legacy era a service asks the client while a call waits; in the modern one it answers `input_required`
// and the client calls again. These two translate between the ways.
import { randomUUID } from 'node:crypto';
import type { Listener } from '../connections/peer.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { errorBody, resultBody } from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';

const MAX_ROUNDS = 20;
const PARKED_MS = 10 * 60_000;
const STATE_PREFIX = 'gatehouse:';

/** For a legacy client: puts a modern service's questions to it as requests, and calls again with the answers. */
export async function answerRounds(
  params: RawObject,
  send: (params: RawObject) => Promise<RawObject>,
  client: Listener,
): Promise<RawObject> {
  for (let round = 0, next = params; round < MAX_ROUNDS; round++) {
    const body = await send(next);
    if (!body.raw('result')?.includes('"input_required"')) return body;
    const result = body.object('result');
    if (result.string('resultType') !== 'input_required') return body;
    const questions = result.object('inputRequests');
    const answers = RawObject.of({});
    for (const key of questions.keys()) {
      const question = questions.object(key);
      const asked = question.object('params');
      if (asked.string('mode') === 'url') asked.set('elicitationId', randomUUID());
      const answer = await client.ask({ method: question.string('method') ?? '', params: asked });
      if (answer.has('error')) return answer;
      answers.setRaw(key, answer.raw('result'));
    }
    next = params
      .copy()
      .set('inputResponses', answers.size > 0 ? answers : undefined)
      .setRaw('requestState', result.raw('requestState'));
  }
  throw new GatehouseError('bad_reply', `The service asked for input more than ${MAX_ROUNDS} times.`);
}

/** For a modern client: holds a legacy service's call open while its questions go back as `input_required`. */
export class ParkedCall {
  private readonly questions = new Map<string, { text: RawObject; answer: (body: RawObject) => void }>();
  private onQuestion?: () => void;
  private expiry?: NodeJS.Timeout;
  private asked = 0;
  outcome!: Promise<RawObject>;

  constructor(
    /** The calls of the same client that wait, by their unguessable state. */
    private readonly parked: Map<string, ParkedCall>,
    /** The method and name, which a retry must repeat. */
    private readonly subject: string,
    private readonly cancel: () => void,
  ) {}

  /** The call that a retry continues, if the state is ours and not the service's. */
  static resumed(parked: Map<string, ParkedCall>, subject: string, params: RawObject): ParkedCall | undefined {
    const state = params.string('requestState');
    if (!state?.startsWith(STATE_PREFIX)) return undefined;
    const call = parked.get(state);
    if (call?.subject !== subject) {
      throw new GatehouseError('invalid_input', 'The requestState is unknown or has expired.', {
        next: 'Make the call again from the start.',
      });
    }
    parked.delete(state);
    clearTimeout(call.expiry);
    const answers = params.object('inputResponses');
    for (const key of answers.keys()) {
      call.questions.get(key)?.answer(resultBody(answers.object(key)));
      call.questions.delete(key);
    }
    return call;
  }

  ask: Listener['ask'] = ({ method, params }) =>
    new Promise((answer) => {
      const text = RawObject.of({ method }).set('params', params.copy().delete('elicitationId'));
      this.questions.set(`input-${++this.asked}`, { text, answer });
      this.onQuestion?.();
    });

  /** The call's answer, or its open questions. */
  async next(): Promise<RawObject> {
    const question = new Promise<undefined>((resolve) => (this.onQuestion = () => resolve(undefined)));
    if (this.questions.size > 0) this.onQuestion?.();
    const body = await Promise.race([this.outcome, question]);
    if (body) return body;
    const requestState = STATE_PREFIX + randomUUID();
    this.parked.set(requestState, this);
    this.expiry = setTimeout(() => {
      this.parked.delete(requestState);
      for (const { answer } of this.questions.values())
        answer(errorBody(new GatehouseError('cancelled', 'The client did not answer.')));
      this.cancel();
    }, PARKED_MS).unref();
    const inputRequests = RawObject.of({});
    for (const [key, { text }] of this.questions) inputRequests.set(key, text);
    return resultBody(RawObject.of({ resultType: 'input_required', requestState }).set('inputRequests', inputRequests));
  }
}
