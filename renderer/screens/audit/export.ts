import { desktop, request, unwrap } from '../../api/transport.ts';

export async function exportEvents(query: Record<string, string> & { format: string }): Promise<void> {
  if (desktop) return void unwrap(await desktop.exportAudit(query));
  // A plain link could not send the header that a cookie's request needs.
  const response = await request(`/api/v1/portal/audit/export?${new URLSearchParams(query).toString()}`);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement('a'), { href, download: `gatehouse-audit.${query.format}` }).click();
  URL.revokeObjectURL(href);
}
