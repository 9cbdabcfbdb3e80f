// Runs the benchmarks named on the command line, or all of them, each in its own process.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const PARTS = [
  'validation',
  'spring',
  'drop-ins',
  'stores',
  'memory',
  'users',
  'bursts',
  'scale',
  'bytes',
  'comparison',
  'expiry',
  'idle',
  'sockets',
  'console',
  'soak',
];

const wanted = process.argv.length > 2 ? process.argv.slice(2) : PARTS;
const unknown = wanted.find((name) => !PARTS.includes(name));
if (unknown !== undefined) {
  console.error(`There is no part "${unknown}". Choose from: ${PARTS.join(', ')}`);
  process.exit(2);
}
for (const name of wanted) {
  console.log(`\n## ${name}\n`);
  const part = fileURLToPath(new URL(`parts/${name}.js`, import.meta.url));
  const { status } = spawnSync(process.execPath, ['--import', 'tsx', part], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
