// Draws the icons in assets/. Needs Chromium: give its path, or Playwright's own is used.
import { writeFileSync } from 'node:fs';
import { chromium } from 'playwright';

const assets = new URL('../assets/', import.meta.url);

// On a grid of 16, so that straight edges fall on whole pixels.
const TOWER = 'M1 1h4v2h1V1h4v2h1V1h4v4l-1 1v9H2V6L1 5z';
const DOOR = 'M5 15V9.5a3 3 0 0 1 6 0V15z';
const dot = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;

/** Each colour has a contrast of 3:1 or more with both a light and a dark taskbar. */
const SHAPES = {
  ready: { color: '#3a7ff0', hole: DOOR },
  working: { color: '#3a7ff0', mark: dot(5, 9, 1.1) + dot(8, 9, 1.1) + dot(11, 9, 1.1) },
  'needs-you': { color: '#dd5c0b', mark: `M7 5h2v5H7z${dot(8, 12.25, 1.25)}` },
  off: { color: '#828282', struck: true },
};

const path = (d, fill) => `<path fill-rule="evenodd" fill="${fill}" d="${d}"/>`;
const stroke = (color, width) =>
  `<path d="M1 1l14 14" stroke="${color}" stroke-width="${width}" stroke-linecap="round"/>`;
const strike = (content, color) =>
  `<mask id="gap">${path('M0 0h16v16H0z', '#fff')}${stroke('#000', 4.4)}</mask><g mask="url(#gap)">${content}</g>${stroke(color, 1.7)}`;
const tower = (holes, color, struck) =>
  struck ? strike(path(TOWER + holes, color), color) : path(TOWER + holes, color);
const template = ({ hole = '', mark = '', struck }) => tower(hole + mark, '#000', struck);
const coloured = ({ color, hole = '', mark = '', struck }) => tower(hole, color, struck) + path(mark, '#fff');
// With the margin and the corners that macOS asks for.
const APP = `<linearGradient id="sky" x2="0" y2="1"><stop stop-color="#3d86f5"/><stop offset="1" stop-color="#1748b8"/></linearGradient>
  <rect x="1.56" y="1.56" width="12.88" height="12.88" rx="2.9" fill="url(#sky)"/>
  <g transform="translate(3.6 3.6) scale(.55)">${path(TOWER + DOOR, '#fff')}</g>`;

/** An .ico file is a directory of images, each of which may be a PNG. */
function ico(images) {
  const directory = Buffer.alloc(6 + 16 * images.length);
  directory.writeUInt16LE(1, 2);
  directory.writeUInt16LE(images.length, 4);
  let offset = directory.length;
  images.forEach(({ size, png }, index) => {
    const at = 6 + 16 * index;
    directory.set([size, size, 0, 0, 1, 0, 32, 0], at);
    directory.writeUInt32LE(png.length, at + 8);
    directory.writeUInt32LE(offset, at + 12);
    offset += png.length;
  });
  return Buffer.concat([directory, ...images.map(({ png }) => png)]);
}

const browser = await chromium.launch({ executablePath: process.argv[2] });
const page = await browser.newPage({ viewport: { width: 1024, height: 1024 } });
async function draw(content, size) {
  await page.setContent(
    `<body style="margin:0"><svg viewBox="0 0 16 16" width="${size}" height="${size}">${content}</svg>`,
  );
  return page.screenshot({ omitBackground: true, clip: { x: 0, y: 0, width: size, height: size } });
}
const save = (name, bytes) => writeFileSync(new URL(name, assets), bytes);

save('icon.png', await draw(APP, 1024));
// A Linux icon theme is searched only in the sizes that it lists.
for (const size of [32, 48, 128, 256, 512]) save(`icons/${size}x${size}.png`, await draw(APP, size));
for (const [name, shape] of Object.entries(SHAPES)) {
  save(`tray/${name}Template.png`, await draw(template(shape), 16));
  save(`tray/${name}Template@2x.png`, await draw(template(shape), 32));
  // Linux panels scale one image to their own height.
  save(`tray/${name}.png`, await draw(coloured(shape), 64));
  const images = [];
  for (const size of [16, 20, 24, 32, 48]) images.push({ size, png: await draw(coloured(shape), size) });
  save(`tray/${name}.ico`, ico(images));
}
await browser.close();
