import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { AuditLog } from '../../main/storage/audit/log.ts';
import { Redactor } from '../../main/storage/redactor.ts';
import { openSettings } from '../../main/storage/settings.ts';

/** A real log in a folder of its own, without a gateway. */
export function openLog({ secrets = {}, home = mkdtempSync(join(tmpdir(), 'gh-audit-')) } = {}) {
  const settings = openSettings(home);
  const redactor = new Redactor({ revision: 0, all: () => new Map(Object.entries(secrets)) });
  const troubles = [];
  const dist = fileURLToPath(new URL('../../dist', import.meta.url));
  const audit = new AuditLog({
    home,
    dist,
    settings,
    redactor,
    onChange() {},
    onTrouble: (problem) => troubles.push(problem),
  });
  const close = () => {
    audit.close();
    rmSync(home, { recursive: true, force: true });
  };
  return { audit, home, settings, redactor, troubles, close };
}
