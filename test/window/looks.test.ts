import { AxeBuilder } from '@axe-core/playwright';
import { expect, test } from 'vitest';
import { tour } from './tour.ts';
import { usePortal } from './use-portal.ts';

const portal = usePortal();

/** The builder would load axe into the page anew for every run, which takes longer than the run. */
async function runAxe(options) {
  const { page } = portal;
  if (await page.evaluate(() => !window.axe))
    return (await new AxeBuilder({ page }).setLegacyMode().options(options).analyze()).violations;
  return page.evaluate(
    async (given) => (await window.axe.run({ ...given, resultTypes: ['violations'] })).violations,
    options,
  );
}

test('every screen and dialog fits the smallest window and passes axe in both themes', async () => {
  const { page } = portal;
  await tour(portal, async (name) => {
    for (const colorScheme of ['dark', 'light']) {
      await page.emulateMedia({ colorScheme });
      // The themes differ in colours alone.
      const violations = await runAxe(
        colorScheme === 'dark' ? { runOnly: ['color-contrast', 'link-in-text-block'] } : {},
      );
      const found = violations.map(({ id, nodes: [node] }) => `${id}: ${node.html} ${node.failureSummary}`);
      expect.soft(found, `${name}, ${colorScheme}`).toEqual([]);
    }
    const tooWide = await page
      .locator('html, main, dialog, .approval-body')
      .evaluateAll((boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.tagName));
    expect.soft(tooWide, name).toEqual([]);
  });
}, 600_000);
