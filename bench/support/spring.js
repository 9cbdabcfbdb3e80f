// Builds examples/spring-boot for production, and warms up its JVM.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { findProgram } from '../../scripts/programs.js';
import { EXAMPLE } from '../../test/java/spring/application.js';
import { run, tempDir } from '../../test/support/machine.js';
import { quantile } from './figures.js';

const WINDOW_SECONDS = 3;
const WINDOWS_COMPARED = 3;
const QUIET_COMPILER_SHARE = 0.05;
const LEVEL_GROWTH = 1.03;
const WARM_UP_LIMIT_MS = Number(process.env.WARM_UP_LIMIT ?? 300) * 1000;

/** Returns the path of the example's jar. It is extracted, because Spring Boot starts faster without nested jars. */
export async function buildSpring() {
  if (!findProgram('java') || !findProgram('mvn')) throw new Error('The spring part needs a JDK and Maven');
  const cwd = tempDir();
  cpSync(EXAMPLE, cwd, { recursive: true, filter: (path) => basename(path) !== 'target' });
  for (const [program, ...args] of [
    ['mvn', '--batch-mode', '--quiet', 'package'],
    ['java', '-Djarmode=tools', '-jar', 'target/shared-login.jar', 'extract', '--destination', 'extracted'],
  ]) {
    const { code, stdout, stderr } = await run(program, args, { cwd });
    if (code !== 0) throw new Error(stdout + stderr);
  }
  return join(cwd, 'extracted', 'shared-login.jar');
}

/** Returns the name and the CPU time, in clock ticks, of the process or thread with this folder in /proc. */
function usageOf(folder) {
  const [, name, rest] = /\((.*)\) (.*)/.exec(readFileSync(`${folder}/stat`, 'utf8'));
  const [user, system] = rest.split(' ').slice(11, 13).map(Number);
  return { name, ticks: user + system };
}

/** Returns the CPU time of the whole JVM, and of its just-in-time compiler threads. */
function ticksOf(pid) {
  let compiler = 0;
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    try {
      const { name, ticks } = usageOf(`/proc/${pid}/task/${thread}`);
      if (/^C[12] Compiler/.test(name)) compiler += ticks;
    } catch (error) {
      // A request thread can end between the listing and the read.
      if (error.code !== 'ENOENT' && error.code !== 'ESRCH') throw error;
    }
  }
  return { all: usageOf(`/proc/${pid}`).ticks, compiler };
}

/**
 * Loads the JVM until its compiler is quiet, and then until its rate is level. `isLevel` is false if the time ran out.
 * The light load comes first, because under the full load the request threads leave the compiler almost none of the core.
 */
export async function warmUpJvm(pid, lightLoad, fullLoad) {
  const startedAt = performance.now();
  const elapsedMs = () => performance.now() - startedAt;
  const [shares, rates] = [[], []];
  const median = (values) => quantile(values, 0.5);
  const isQuiet = () =>
    shares.length >= WINDOWS_COMPARED && median(shares.slice(-WINDOWS_COMPARED)) < QUIET_COMPILER_SHARE;
  const isLevel = () =>
    rates.length >= 2 * WINDOWS_COMPARED &&
    median(rates.slice(-WINDOWS_COMPARED)) <=
      LEVEL_GROWTH * median(rates.slice(-2 * WINDOWS_COMPARED, -WINDOWS_COMPARED));

  // The compiler first sees the full load, so that it does not optimise for locks that are never contended.
  await fullLoad(WINDOW_SECONDS);
  while (!isQuiet() && elapsedMs() < WARM_UP_LIMIT_MS) {
    const before = ticksOf(pid);
    const rate = await lightLoad(WINDOW_SECONDS);
    const after = ticksOf(pid);
    shares.push((after.compiler - before.compiler) / (after.all - before.all));
    console.error(`Light load: ${rate.toFixed(0)} a second, compiler ${(shares.at(-1) * 100).toFixed(0)}% of the JVM`);
  }
  while (!isLevel() && elapsedMs() < WARM_UP_LIMIT_MS) {
    rates.push(await fullLoad(WINDOW_SECONDS));
    console.error(`Full load: ${rates.at(-1).toFixed(0)} a second`);
  }
  return { seconds: elapsedMs() / 1000, isLevel: isQuiet() && isLevel() };
}
