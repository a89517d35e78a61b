import { AxeBuilder } from '@axe-core/playwright';

/** The builder would load axe into the page anew for every run, which takes longer than the run. */
async function runAxe(page, options) {
  if (await page.evaluate(() => !window.axe))
    return (await new AxeBuilder({ page }).setLegacyMode().options(options).analyze()).violations;
  return page.evaluate(
    async (given) => (await window.axe.run({ ...given, resultTypes: ['violations'] })).violations,
    options,
  );
}

/** What axe finds in either theme, and the boxes that scroll sideways. */
export async function faultsOf(page) {
  const faults = [];
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    // The themes differ in colours alone.
    const violations = await runAxe(
      page,
      colorScheme === 'dark' ? { runOnly: ['color-contrast', 'link-in-text-block'] } : {},
    );
    faults.push(
      ...violations.map(({ id, nodes: [node] }) => `${colorScheme} ${id}: ${node.html} ${node.failureSummary}`),
    );
  }
  const tooWide = await page
    .locator('html, main, dialog, .approval-body')
    .evaluateAll((boxes) =>
      boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => `too wide: ${box.tagName}`),
    );
  return [...faults, ...tooWide];
}
