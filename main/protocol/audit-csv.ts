import { printable } from './text.ts';

const COLUMNS =
  'id timestamp kind user_subject tool_group tool_name success duration_ms error_code error_message parameters transport source auth_type session_id request_chars response_chars'.split(
    ' ',
  );

export const CSV_HEADER = `${COLUMNS.join(',')}\r\n`;

function cell(value: unknown): string {
  if (value === undefined) return '';
  const text = printable(typeof value === 'string' ? value : JSON.stringify(value));
  // A spreadsheet takes a cell that begins like this for a formula, quoted or not.
  return `"${/^(\s*[=+\-@＝＋－＠]|[\t\n])/.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
}

export function csvLine(event: object): string {
  return `${COLUMNS.map((column) => cell((event as Record<string, unknown>)[column])).join(',')}\r\n`;
}
