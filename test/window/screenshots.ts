// Saves a picture of every screen and dialog in both themes: npx tsx test/window/screenshots.ts [WIDTH HEIGHT]
import { join } from 'node:path';
import { ROOT } from '../support/gatehouse.ts';
import { Portal } from './portal.ts';
import { tour } from './tour.ts';

const [width = 1120, height = 760] = process.argv.slice(2).map(Number);
const folder = join(ROOT, 'test-output', `window-${width}x${height}`);
const portal = new Portal();
try {
  await portal.start({ viewport: { width, height } });
  await tour(portal, async (name) => {
    for (const colorScheme of ['dark', 'light']) {
      await portal.page.emulateMedia({ colorScheme });
      await portal.page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`) });
    }
  });
  console.log(folder);
} finally {
  await portal.close();
}
