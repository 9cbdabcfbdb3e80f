// Preloaded into a server. On SIGUSR2 it collects garbage and then prints the memory usage.
import { getHeapSpaceStatistics } from 'node:v8';
import { keepNextTickFast } from '../../dist/infrastructure/runtime/keep-next-tick-fast.js';

// The sessiond server protects itself from this slowdown. The others get the same, so that no ratio depends on it.
keepNextTickFast();

process.on('SIGUSR2', () => {
  globalThis.gc();
  globalThis.gc();
  const young = getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space').physical_space_size;
  console.error(`memory ${JSON.stringify({ ...process.memoryUsage(), young })}`);
});
