import type { Principal } from '../principal.ts';
import type { Holder } from './holder.ts';
import { DEFAULT_SCOPES } from './scopes.ts';

/** An administrator who tries a tool: every tool is in reach, under its own name, limit and revocation. */
export class Trial implements Principal {
  readonly id: string;
  readonly name: string;
  readonly authType: Principal['authType'];
  readonly email?: string;
  readonly revoked: AbortSignal;
  readonly compactTools = false;

  constructor(readonly holder: Holder) {
    this.id = holder.id;
    this.name = holder.name;
    this.authType = holder.authType;
    this.email = holder.email;
    this.revoked = holder.revoked;
  }

  get scopes(): readonly string[] {
    return this.holder.scopes.includes('admin') ? DEFAULT_SCOPES : this.holder.scopes;
  }
}
