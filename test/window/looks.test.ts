import { expect, test } from 'vitest';
import { faultsOf } from './accessible.ts';
import { tour } from './tour.ts';
import { usePortal } from './use-portal.ts';

const portal = usePortal();

test('every screen and dialog fits the smallest window and passes axe in both themes', async () => {
  await tour(portal, async (name) => expect.soft(await faultsOf(portal.page), name).toEqual([]));
}, 600_000);

test('the same check finds a fault that is put there', async () => {
  await portal.page.getByRole('main').evaluate((main) => {
    const faint = Object.assign(document.createElement('p'), { textContent: 'Faint' });
    Object.assign(faint.style, { color: '#333', width: '2000px' });
    main.prepend(faint, document.createElement('button'));
  });
  const faults = await faultsOf(portal.page);
  expect(faults.map((fault) => fault.split(':')[0])).toEqual(['dark color-contrast', 'light button-name', 'too wide']);
});
