// Preloaded into a server. On SIGUSR2 it collects garbage and then prints the memory usage.
import { keepNextTickFast } from '../../dist/infrastructure/runtime/keep-next-tick-fast.js';

// The sessiond server protects itself from this slowdown. The others get the same, so that no ratio depends on it.
keepNextTickFast();

process.on('SIGUSR2', () => {
  globalThis.gc();
  globalThis.gc();
  console.error(`memory ${JSON.stringify(process.memoryUsage())}`);
});
