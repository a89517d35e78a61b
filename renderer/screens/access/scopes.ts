/** What may be done with one connection. */
export type Level = 'none' | 'read' | 'tools' | 'use';

export const POWERS = { audit: 'Read the audit log', admin: 'Change keys and settings' };

export function describeScope(scope: string): string {
  const [, verb, name, tool] = /^(use|read):([^/]+)(?:\/(.+))?$/s.exec(scope) ?? [];
  if (!name) return scope === 'audit' || scope === 'admin' ? POWERS[scope] : scope;
  const where = name === '*' ? 'every connection' : name;
  if (tool) return `Use ${tool} of ${where}`;
  return verb === 'read' ? `Only read ${where}` : `Use ${where}`;
}

export function levelOf(scopes: string[], name: string): Level {
  if (scopes.includes(`use:${name}`)) return 'use';
  if (scopes.some((scope) => scope.startsWith(`use:${name}/`))) return 'tools';
  return scopes.includes(`read:${name}`) ? 'read' : 'none';
}

export function withLevel(scopes: string[], name: string, level: Level): string[] {
  const others = scopes.filter(
    (scope) => scope !== `use:${name}` && scope !== `read:${name}` && !scope.startsWith(`use:${name}/`),
  );
  return level === 'use' || level === 'read' ? [...others, `${level}:${name}`] : others;
}

export const toggled = (scopes: string[], scope: string, on: boolean): string[] =>
  on ? [...new Set([...scopes, scope])] : scopes.filter((other) => other !== scope);
