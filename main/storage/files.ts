import { randomBytes } from 'node:crypto';
import { closeSync, fchmodSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { GatehouseError, messageOf, systemCode } from '../protocol/errors.ts';

const RENAME_PAUSES_MS = [10, 30, 90, 270];

/** Virus scanners on Windows hold new files for a moment. */
function renamePatiently(from: string, to: string): void {
  for (let attempt = 0; ; attempt++) {
    try {
      return renameSync(from, to);
    } catch (error) {
      const pause = RENAME_PAUSES_MS[attempt];
      if (!pause || !['EPERM', 'EBUSY', 'EACCES'].includes(systemCode(error) ?? '')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
}

/** Replaces a file so that a crash leaves either the old content or the new. */
export function writeAtomically(path: string, content: string | Uint8Array, mode = 0o600): void {
  const temporary = `${path}.${randomBytes(4).toString('hex')}.tmp`;
  let opened = false;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const file = openSync(temporary, 'wx', mode);
    opened = true;
    try {
      fchmodSync(file, mode);
      writeFileSync(file, content);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renamePatiently(temporary, path);
  } catch (cause) {
    if (opened) rmSync(temporary, { force: true });
    throw new GatehouseError('write_failed', `Could not write ${path}: ${messageOf(cause)}.`, { cause });
  }
}
