// Ports, folders and processes that tests borrow from the machine, and give back.
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, installCommand } from '../../scripts/programs.js';

const children = new Set();
let root;

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  if (root) rmSync(root, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

/** Call in a `describe`. Without the programs the suite is skipped, or fails when CI is set. */
export function needs(...programs) {
  before(function () {
    const missing = programs.filter((name) => !findProgram(name));
    if (missing.length === 0) return;
    if (process.env.CI) throw new Error(`Missing ${missing.join(', ')}. Run: ${installCommand(missing)}`);
    this.skip();
  });
}

export function tempDir() {
  if (!root) {
    root = mkdtempSync(join(tmpdir(), 'sessiond-test-'));
    // Servers that refuse to run as root must be able to reach their folders.
    chmodSync(root, 0o711);
  }
  return mkdtempSync(join(root, 'dir-'));
}

/**
 * A port below the range that outgoing connections use, with the one 10,000 above it free too, for a cluster's bus.
 * Holding the same number in UDP keeps other test processes off it while its server is down.
 */
export async function freePort() {
  for (;;) {
    const port = randomInt(11_000, 21_000);
    const claim = createSocket('udp4').unref();
    try {
      await once(claim.bind(port, '127.0.0.1'), 'listening');
      for (const wanted of [port, port + 10_000]) {
        const server = createServer().listen(wanted, '127.0.0.1');
        await once(server, 'listening');
        await once(server.close(), 'close');
      }
      return port;
    } catch {
      claim.close();
    }
  }
}

/** Starts a program that cannot outlive the tests. `output` holds both of its streams. */
export function launch(program, args, options = {}) {
  const child = spawn(program.includes('/') ? program : findProgram(program), args.map(String), options);
  children.add(child);
  const running = {
    child,
    stdout: '',
    stderr: '',
    get output() {
      return running.stdout + running.stderr;
    },
    /** The exit code, or the signal's name. */
    exited: once(child, 'close').then(([code, signal]) => {
      children.delete(child);
      return code ?? signal;
    }),
    stop(signal = 'SIGKILL') {
      child.kill(signal);
      return running.exited;
    },
  };
  child.stdout?.setEncoding('utf8').on('data', (text) => (running.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (running.stderr += text));
  return running;
}

/** Runs a program to its end. */
export async function run(program, args, { input = '', ...options } = {}) {
  const running = launch(program, args, options);
  running.child.stdin.on('error', () => undefined).end(input);
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr };
}

/** Call in a `describe`. Whatever is passed to the result is stopped or closed after each test, last first. */
export function stoppedAfterEach() {
  const owned = [];
  afterEach(async () => {
    for (const thing of owned.splice(0).reverse()) await (thing.stop ?? thing.close).call(thing);
  });
  return async (starting) => {
    const thing = await starting;
    owned.push(thing);
    return thing;
  };
}
