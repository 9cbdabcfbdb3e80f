import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import Database from 'libsql';
import { stoppedAfterEach, tempDir } from '../support/machine.js';
import { stompClient } from '../support/sockets.js';
import { until } from '../support/wait.js';
import { startChat } from './chat.js';
import { PROGRAMS, RESOLUTIONS } from './drop-in-types.js';
import { pack, ROOT, succeed, worksOnceInstalled } from './installed.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** Packs a copy that has no npm scripts, because `prepare` would rebuild dist/ while other tests are running it. */
function packAsBuilt() {
  const copy = tempDir();
  const included = manifest.files.filter((name) => !name.startsWith('!'));
  // npm packs the README and the license even though they are not listed.
  for (const name of [...included, 'README.md', 'LICENSE'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  return pack(copy);
}

function link(target, path) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

async function install(project, otherPackages = []) {
  const modules = join(project, 'node_modules');
  const unpacked = join(modules, 'sessiond');
  mkdirSync(unpacked, { recursive: true });
  await succeed(unpacked, 'tar', '-xzf', await packAsBuilt(), '--strip-components=1');
  for (const name of [...Object.keys(manifest.dependencies), ...otherPackages])
    link(join(ROOT, 'node_modules', name), join(modules, name));
  link(join(unpacked, manifest.bin.sessiond), join(modules, '.bin/sessiond'));
}

describe('the packed tarball, with only its declared dependencies', () => worksOnceInstalled(install));

describe("the packed tarball's chat", () => {
  const own = stoppedAfterEach();

  it('runs from a copy in a project that has @stomp/stompjs', async () => {
    const project = tempDir();
    await install(project, ['@stomp/stompjs']);
    writeFileSync(join(project, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
    cpSync(join(project, 'node_modules/sessiond/examples/chat'), join(project, 'chat'), { recursive: true });

    const chat = await own(startChat(join(project, 'chat/server.ts')));
    const { cookie } = await chat.signIn('alice');
    for (const path of ['/', '/page.js', '/stomp.js'])
      expect((await chat.get(path, { cookie })).status, path).to.equal(200);
    const socket = await own(stompClient(chat, { cookie }));
    const answers = await socket.subscribe('/app/rooms/alice/members');
    expect(JSON.parse((await until(() => answers[0])).body)).to.eql([{ userId: 'alice', online: true }]);
  });
});

describe("the packed tarball's drop-ins", () => {
  const project = tempDir();
  before(() => install(project, ['express', '@types/express', 'fastify', '@fastify/cookie', 'connect-redis']));

  it('load with import and with require, and let a process exit without being closed', async () => {
    const program = `
      const assert = require('node:assert');
      for (const [name, exported] of [['express-session', 'MemoryStore'], ['koa-session', 'createSession'], ['fastify-session', 'Store']]) {
        const required = require('sessiond/' + name);
        import('sessiond/' + name).then((imported) => {
          assert.deepStrictEqual([typeof required, imported.default, imported[exported]], ['function', required, required[exported]]);
        });
      }
      const starting = require('sessiond/express-session')({ secret: 's' }).sessiond;
      starting.then(({ sessions }) => sessions.create({ userId: 'alice' })).then(({ userId }) => console.log(userId));`;
    writeFileSync(join(project, 'load.cjs'), program);
    expect(await succeed(project, process.execPath, 'load.cjs')).to.equal('alice\n');
    const audit = new Database(join(project, '.sessiond/audit.db'));
    expect(audit.prepare('SELECT user_id FROM t_session_audit').all()).to.eql([{ user_id: 'alice' }]);
    audit.close();
  });

  for (const [name, extension, options] of RESOLUTIONS) {
    it(`have types under ${name}`, async function () {
      this.timeout(180_000);
      // The native middleware's types give `ctx.session` another type, so that program is compiled by itself.
      for (const programs of [['express', 'koa', 'fastify'], ['native']]) {
        const files = programs.map((program) => `${program}.${extension}`);
        for (const program of programs) writeFileSync(join(project, `${program}.${extension}`), PROGRAMS[program]);
        const compilerOptions = {
          ...options,
          strict: true,
          noEmit: true,
          skipLibCheck: true,
          target: 'es2022',
          types: [],
        };
        writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ files, compilerOptions }));
        await succeed(project, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'));
      }
    });
  }
});
