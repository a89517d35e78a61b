import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { Portal } from './portal.ts';

/** One portal for all tests of a file, none of which may leave an uncaught error in the page. */
export function usePortal(options = {}) {
  const portal = new Portal();
  beforeAll(() => portal.start(options));
  afterEach(() => expect(portal.crashes.splice(0)).toEqual([]));
  afterAll(() => portal.close());
  return portal;
}
