import { createHash } from 'node:crypto';
import { existsSync, readFileSync, realpathSync, rmSync, statSync } from 'node:fs';
import { GatehouseError, messageOf } from '../protocol/errors.ts';
import { decodeText, detectEncoding } from '../protocol/text.ts';
import { writeAtomically } from '../storage/files.ts';
import type { Vault } from '../storage/vault.ts';
import { formatOf, serversIn, withEntry } from './edits.ts';
import type { KnownClient } from './known-clients.ts';

interface Backup {
  /** In base64; absent if there was no file. */
  original?: string;
  /** The hash of what we wrote. */
  written: string;
}

const hashOf = (content: string | Buffer): string => createHash('sha256').update(content).digest('hex');

/** One client's config file, as it is at this moment. */
export class ConfigFile {
  readonly bytes?: Buffer;
  readonly servers: Record<string, unknown>;
  private readonly text: string;
  private readonly section: string[];
  private readonly backupKey: string;

  constructor(private readonly client: KnownClient) {
    const { path, section, id } = client;
    this.backupKey = `client-backup/${path}`;
    try {
      this.bytes = existsSync(path) ? readFileSync(path) : undefined;
      this.text = this.bytes ? decodeText(this.bytes) : '';
      const config = formatOf(path).parse(this.text);
      this.section = id === 'opencode' && 'servers' in serversIn(config, [section]) ? [section, 'servers'] : [section];
      this.servers = serversIn(config, this.section);
    } catch (cause) {
      throw this.unreadable(cause);
    }
  }

  /** Returns what the person should know. */
  connect(entry: object, vault: Vault): string[] {
    const edited = this.edited(entry);
    const earlier = this.unchangedBackup(vault);
    vault.set(this.backupKey, {
      original: earlier ? earlier.original : this.bytes?.toString('base64'),
      written: hashOf(edited),
    } satisfies Backup);
    this.write(edited);
    const { bom, encoding } = detectEncoding(this.bytes ?? Buffer.of());
    return [
      ...(bom || encoding !== 'utf-8'
        ? ['The file had a byte-order mark or was UTF-16, which some clients reject. It is now plain UTF-8.']
        : []),
      ...(vault.durable ? [] : ['The vault is not open, so the backup of the file lasts only until Gatehouse stops.']),
    ];
  }

  disconnect(vault: Vault): void {
    const backup = this.unchangedBackup(vault);
    const original = backup?.original === undefined ? undefined : Buffer.from(backup.original, 'base64');
    const { path } = this.client;
    // The original may have had an entry of our name, written by hand.
    const hadEntry = original && 'gatehouse' in serversIn(formatOf(path).parse(decodeText(original)), this.section);
    if (backup && !original) rmSync(path);
    else if (original && !hadEntry) this.write(original);
    else if (this.edited() !== this.text) this.write(this.edited());
    vault.delete(this.backupKey);
  }

  private unchangedBackup(vault: Vault): Backup | undefined {
    const backup = vault.get<Backup>(this.backupKey);
    return this.bytes && backup?.written === hashOf(this.bytes) ? backup : undefined;
  }

  private edited(entry?: object): string {
    try {
      return withEntry(formatOf(this.client.path), this.text, this.section, entry);
    } catch (cause) {
      throw this.unreadable(cause);
    }
  }

  /** Through a symbolic link, and with the mode that the file has. */
  private write(content: string | Buffer): void {
    const { path } = this.client;
    if (this.bytes) writeAtomically(realpathSync(path), content, statSync(path).mode & 0o777);
    else writeAtomically(path, content);
  }

  private unreadable(cause: unknown): GatehouseError {
    return new GatehouseError('config_unreadable', `${this.client.path} was left as it is: ${messageOf(cause)}.`, {
      cause,
    });
  }
}
