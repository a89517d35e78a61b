import { join } from 'node:path';
import * as z from 'zod';
import { messageOf } from '../protocol/errors.ts';
import { JsonFile } from '../storage/json-file.ts';
import type { Core } from '../system/core.ts';
import { CallCounts, family } from './call-counts.ts';
import type { OtlpExport } from './otlp.ts';

export const telemetrySettings = z.object({
  endpoint: z
    .url({ protocol: /^https?$/ })
    .refine((url) => !/^[^/]*\/\/[^/]*@|[?#]/.test(url), 'give credentials as a header, not in the URL')
    .optional(),
});

const HEADERS = 'telemetry/headers';

/** What a fleet's monitoring sees: counts for Prometheus, and an export to a collector once the person names one. */
export class Telemetry {
  private readonly counts = new CallCounts();
  private file?: JsonFile<z.output<typeof telemetrySettings>>;
  private otlp?: OtlpExport;
  private switching = Promise.resolve();

  constructor(private readonly core: Core) {
    core.audit.subscribe((entry) => {
      this.counts.add(entry);
      this.otlp?.send(entry);
    });
  }

  start(): Promise<void> {
    return (this.switching = this.switching
      .then(async () => {
        void this.otlp?.close();
        this.otlp = undefined;
        const { endpoint } = this.view();
        if (!endpoint) return;
        const { OtlpExport } = await import('./otlp.ts');
        this.otlp = new OtlpExport(endpoint, () => Promise.resolve(this.core.vault.get(HEADERS) ?? {}));
      })
      .catch((error: unknown) => this.core.log.write(`The telemetry export is off: ${messageOf(error)}`)));
  }

  metrics(sessions: number): string {
    return (
      this.counts.render() +
      family('sessions', 'gauge', 'Open MCP sessions.', [` ${sessions}`]) +
      family('audit_writable', 'gauge', 'Whether the audit log can be written.', [
        ` ${this.core.audit.problem ? 0 : 1}`,
      ]) +
      family('resident_memory_bytes', 'gauge', 'Memory of the gateway process.', [` ${process.memoryUsage.rss()}`])
    );
  }

  view(): { endpoint?: string } {
    return { endpoint: this.settings.value.endpoint };
  }

  async configure(endpoint: string | undefined, headers: Record<string, string>): Promise<{ endpoint?: string }> {
    // The old collector must not be sent the new one's headers.
    await this.close();
    if (endpoint && Object.keys(headers).length > 0) this.core.vault.set(HEADERS, headers);
    else this.core.vault.delete(HEADERS);
    this.settings.update((stored) => (stored.endpoint = endpoint));
    await this.start();
    return this.view();
  }

  async close(): Promise<void> {
    await this.switching;
    const { otlp } = this;
    this.otlp = undefined;
    await otlp?.close();
  }

  private get settings(): NonNullable<Telemetry['file']> {
    return (this.file ??= new JsonFile(join(this.core.home, 'telemetry.json'), telemetrySettings));
  }
}
