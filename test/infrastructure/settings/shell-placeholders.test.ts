import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import fc from 'fast-check';
import { ConfigError } from '../../../src/application/config-error.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { spawnNode } from '../../support/nodes.js';
import { load } from './fixture.js';

const passwordOf = (text, environment) => load({ 'redis.password': text }, environment).settings.redis.password;
const SPRING = { 'spring.application.name': 'shop' };

describe('placeholders in a settings file', () => {
  const own = stoppedAfterEach();

  it('do not make a dash the admin token when the variable is unset', async () => {
    const node = await own(spawnNode({ 'admin.token': '${ADMIN_TOKEN:-}' }));
    expect((await node.get('/admin/sessions', { headers: { authorization: 'Bearer -' } })).status).to.equal(401);
  });

  it('expand as in the shell, for set, empty and unset variables and when nested', () => {
    const environment = { IS_SET: 'value', IS_EMPTY: '' };
    const name = fc.constantFrom('IS_SET', 'IS_EMPTY', 'IS_UNSET');
    const operator = fc.constantFrom(':-', '-', ':+', '+', ':=', '=');
    const { text } = fc.letrec((tie) => ({
      text: fc.array(tie('part'), { maxLength: 3 }).map((parts) => parts.join('')),
      part: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom('x', '1', 'a:b', '-', '/', ' '),
        name.map((it) => `\${${it}}`),
        fc.tuple(name, operator, tie('text')).map((parts) => `\${${parts.join('')}}`),
      ),
    }));
    const texts = fc.sample(text).map((it) => `<${it}>`);
    const script = texts.map((it) => `(printf '%s\\n' "${it}")`).join('\n');
    const expected = execFileSync('/bin/sh', { input: script, env: environment, encoding: 'utf8' }).split('\n');
    texts.forEach((it, index) => expect(passwordOf(it, environment), it).to.equal(expected[index]));
  });

  it("prevent startup with the author's message when a required variable is missing", () => {
    const file = '\nadmin.token: ${ADMIN_TOKEN:?ask the platform team}';
    expect(() => load(file)).to.throw(ConfigError, /yml:2: admin\.token .*ADMIN_TOKEN.*not set: ask the platform team/);
    expect(() => load(file, { ADMIN_TOKEN: '' })).to.throw(ConfigError, /is empty/);
    expect(() => passwordOf('${PW?}')).to.throw(ConfigError, /PW/);
    expect([passwordOf('${PW?no}', { PW: '' }), passwordOf('${PW:?no}', { PW: 'a' })]).to.eql([undefined, 'a']);
  });

  it('keep -1 as the default of a limit, and read other defaults as the shell does', () => {
    const { session, redis } = load({
      'session.concurrency': {
        'maximum-sessions': '${N:-1}',
        'by-role': { A: '${N:-1}', B: '${N:-2}', C: '${N:--1}' },
      },
      'redis.database': '${N:-1}',
    }).settings;
    expect(session.concurrency).to.deep.include({ maximumSessions: -1, byRole: { A: -1, B: 2, C: -1 } });
    expect(redis.database).to.equal(1);
    const inText = load({ 'session.concurrency.by-role': 'A=${N:-1},B=${N:-3}' }).settings;
    expect(inText.session.concurrency.byRole).to.eql({ A: -1, B: 3 });
  });

  it('work in the middle of a secret', () => {
    expect(passwordOf('a${A-b}c${B+d}e${C=f}')).to.equal('abcef');
  });

  it('take a URL or JSON as a default', () => {
    const file = { 'redis.url': '${REDIS_URL-redis://cache:7000}', 'session.concurrency.by-role': '${ROLES:-{"A":2}}' };
    expect(load(file).settings.redis.url).to.equal('redis://cache:7000');
    expect(load(file).settings.session.concurrency.byRole).to.eql({ A: 2 });
    expect(load(file, { ROLES: 'B=1' }).settings.session.concurrency.byRole).to.eql({ B: 1 });
  });

  it('never use the part of a name after its dash as the admin token', () => {
    for (const token of ['${admin-token}', '${ADMIN-TOKEN}']) {
      const { settings, notes } = load({ 'admin.token': token });
      expect(settings.admin.token).to.equal(undefined);
      expect(notes.join()).to.include('write :-');
    }
    expect(passwordOf('${redis-password}', { 'redis-password': 'a' })).to.equal('a');
  });

  it('are escaped by a second dollar sign', () => {
    expect(load({ 'admin.role': 'a$${A:-x}' }, { A: 'b' }).settings.admin.role).to.equal('a${A:-x}');
    expect(passwordOf('a$${WORD}')).to.equal('a${WORD}');
  });

  it('leave the dollar signs of a password alone', () => {
    const passwords = [
      'pa$$word',
      '$$',
      '$2y$10$abc$DEF',
      '$ecret',
      'a$B',
      'x7${k9',
      '${x9!f',
      'a${b+c}d',
      'a$(b)',
      'a$${',
    ];
    for (const password of passwords) expect(passwordOf(password)).to.equal(password);
    expect(passwordOf('pa$${REST}', { REST: 'x' })).to.equal('pa$x');
  });

  const unreplaced = [
    ...['${ADMIN_TOKEN', '${ADMIN_TOKEN:-abc', '${ADMIN_TOKEN)', 'a-${ADMIN_TOKEN', '${A:-${B}', '${}', '${ A }'],
    ...['${A%x}', '${A#x}', '${A/x/y}', '${#A}', '${!A}', '${A^^}', '${A[0]}', '${A_${B}}', '${env:ADMIN_TOKEN}'],
    ...['$ADMIN_TOKEN', '$TOKEN', '$(ADMIN_TOKEN)', '$(cat /run/token)', '%ADMIN_TOKEN%', '$env:TOKEN'],
    ...['{{ .Values.token }}', '${{ secrets.TOKEN }}', '${A:#{null}}'],
  ];
  for (const text of unreplaced) {
    it(`refuse ${text} as a token`, () => {
      for (const key of ['admin.token', 'admin.metrics-token', 'jwt.secret']) {
        expect(() => load({ [key]: text })).to.throw(ConfigError, key);
      }
    });
  }

  it('are refused in a variable that holds a token, and reported in other settings', () => {
    for (const text of ['$(ADMIN_TOKEN)', '${ADMIN_TOKEN:-}', '"${TOKEN}"']) {
      expect(() => load('', { SESSIOND_ADMIN_TOKEN: text })).to.throw(ConfigError, /not replaced/);
    }
    for (const url of ['redis://:$(REDIS_PASSWORD)@cache', 'redis://:$REDIS_PASSWORD@cache']) {
      expect(load({ 'redis.url': url }).notes.join()).to.match(/redis\.url looks like a placeholder/);
    }
  });

  it('are reported when an unset variable leaves a gap in a longer value', () => {
    expect(load({ 'redis.url': 'redis://:${REDIS_PW}@cache' }).notes.join()).to.include('REDIS_PW, which is not set');
  });

  describe('in a Spring file', () => {
    it("use the shell's meaning where Spring's would give a useless value", () => {
      const redis = { host: '${H:-cache}', port: '${P:-7000}', password: '${PW:-}', database: '${REDIS_DB-2}' };
      const { settings } = load({ 'spring.data.redis': redis, 'admin.token': '${ADMIN_TOKEN:-}' });
      expect(settings.redis).to.include({ host: 'cache', port: 7000, password: undefined, database: 2 });
      expect(settings.admin.token).to.equal(undefined);
    });

    it("keep Spring's meaning where it is valid", () => {
      const { redis, session } = load({
        'app.limit': '${LIMIT:-1}',
        'spring.redis': { host: 'cache${STAGE:-dev}', password: '${PW:-abc}', username: '${app-user}' },
        'server.servlet.session.cookie.max-age': '${AGE:-1s}',
        'session.concurrency.maximum-sessions': '${app.limit}',
      }).settings;
      expect(redis).to.include({ host: 'cache-dev', password: '-abc', username: undefined });
      expect([session.cookie.maxAge, session.concurrency.maximumSessions]).to.eql(['browser', -1]);
      expect(load({ 'spring.session.timeout': '${T:-1}' }).notes.join()).to.include('is negative');
    });

    it('do not prevent startup when they are in a key that sessiond ignores', () => {
      const { notes } = load({ ...SPRING, 'app.a': '${A:?missing}', 'app.b': '${random.int[1,5]}', 'app.c': '${' });
      expect(notes.join()).to.include('app.a, app.b, app.c');
    });
  });
});
