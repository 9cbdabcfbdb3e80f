import { copyFileSync } from 'node:fs';
import { build } from 'esbuild';

const SOURCE = 'src/adapters/web/browser';
const CREDITS = '/*! Includes Preact and uPlot (MIT) and @stomp/stompjs (Apache-2.0). */';

/** Builds each page's style sheet and, if it has one, its script, with all dependencies included. */
export async function bundlePages() {
  await build({
    entryPoints: [
      ...['account', 'console'].map((out) => ({ in: `${SOURCE}/${out}/main.tsx`, out })),
      ...['account', 'console', 'sign-in'].map((out) => ({ in: `${SOURCE}/${out}/style.css`, out })),
    ],
    outdir: 'dist/pages',
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome111', 'firefox121', 'safari16.4'],
    banner: { js: CREDITS },
    logLevel: 'warning',
  });
  copyFileSync(`${SOURCE}/icon.svg`, 'dist/pages/icon.svg');
}
