import { useEffect, useState } from 'react';
import { queries, refresh } from '../api/hooks.ts';
import { subscribe } from '../api/transport.ts';
import { go } from './navigation.ts';

/** A busy gateway changes the audit log ten times a second, more than anyone reads. */
const AUDIT_GATHER_MS = 1000;

/** Follows the gateway's events. False while they cannot be had. */
export function useEvents(): boolean {
  const [up, setUp] = useState(true);
  useEffect(() => {
    let gathering: ReturnType<typeof setTimeout> | undefined;
    return subscribe((event) => {
      if (event.type === 'changed') {
        refresh(event.topics.filter((topic) => topic !== 'audit'));
        if (event.topics.includes('audit'))
          gathering ??= setTimeout(() => {
            gathering = undefined;
            void queries.invalidateQueries({ queryKey: ['audit'] }, { cancelRefetch: false });
          }, AUDIT_GATHER_MS);
      } else if (event.type === 'show') go(event.topic);
      else if (event.type === 'link') {
        setUp(event.up);
        if (event.up) void queries.invalidateQueries();
      }
    });
  }, []);
  return up;
}
