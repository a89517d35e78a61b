import type { Response } from 'express';

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A page of plain text with no script and no form. With `next`, the browser goes on there by itself. */
export function sendPage(response: Response, title: string, text: string, next?: string): void {
  const refresh = next ? `<meta http-equiv="refresh" content="0; url=${escapeHtml(next)}">` : '';
  response.set('content-security-policy', "default-src 'none'; style-src 'unsafe-inline'").type('html')
    .send(`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="light dark">${refresh}
<title>Gatehouse</title><main style="font: 1rem/1.5 system-ui; max-width: 32rem; margin: 20vh auto; padding: 1rem">
<h1>${escapeHtml(title)}</h1><p>${escapeHtml(text)}</p></main></html>`);
}
