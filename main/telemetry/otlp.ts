import { hostname } from 'node:os';
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { VERSION } from '../protocol/version.ts';
import type { AuditEntry } from '../storage/audit/event.ts';

/** Sends events as log records, and calls as spans too. The SDK's queues are bounded and drop what does not fit. */
export class OtlpExport {
  private readonly logs: LoggerProvider;
  private readonly traces: BasicTracerProvider;

  constructor(endpoint: string, headers: () => Promise<Record<string, string>>) {
    const resource = resourceFromAttributes({
      'service.name': 'gatehouse',
      'service.version': VERSION,
      'host.name': hostname(),
    });
    const base = endpoint.replace(/\/+$/, '');
    const options = { headers, timeoutMillis: 2000 };
    const exporter = new OTLPLogExporter({ ...options, url: `${base}/v1/logs` });
    const spans = new OTLPTraceExporter({ ...options, url: `${base}/v1/traces` });
    this.logs = new LoggerProvider({ resource, processors: [new BatchLogRecordProcessor({ exporter })] });
    this.traces = new BasicTracerProvider({
      resource,
      spanProcessors: [new BatchSpanProcessor(spans, { scheduledDelayMillis: 1000 })],
    });
  }

  send({ started, ...entry }: AuditEntry & { started: number }): void {
    // Arguments stay on this machine.
    const fields = Object.entries(entry).filter(([name, value]) => value !== undefined && name !== 'parameters');
    const attributes = Object.fromEntries(fields.map(([name, value]) => [`gatehouse.${name}`, value]));
    let context = ROOT_CONTEXT;
    if (entry.kind === 'call') {
      const span = this.traces.getTracer('gatehouse').startSpan(`tools/call ${entry.tool_name}`, {
        kind: SpanKind.SERVER,
        startTime: new Date(started),
        attributes,
      });
      if (!entry.success) span.setStatus({ code: SpanStatusCode.ERROR, message: entry.error_message });
      span.end(new Date(started + (entry.duration_ms ?? 0)));
      context = trace.setSpan(context, span);
    }
    this.logs.getLogger('gatehouse').emit({
      timestamp: new Date(started),
      severityText: entry.success ? 'INFO' : 'WARN',
      body: `${entry.kind} ${entry.tool_name}`,
      attributes,
      context,
    });
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.logs.shutdown(), this.traces.shutdown()]);
  }
}
