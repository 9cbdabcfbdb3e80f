import { expect } from 'chai';
import { ConfigError } from '../../src/application/config-error.js';
import { load, loadFiles, saved } from '../infrastructure/settings/fixture.js';

const properties = (text, environment) => loadFiles({ 'application.properties': text }, environment);
const hostOf = (files, environment) => loadFiles(files, environment).settings.redis.host;
const host = (name) => `spring.data.redis.host: ${name}\n`;

describe('an application.properties file', () => {
  it("is read with Spring's keys, sessiond's keys and placeholders", () => {
    const { redis, session } = properties(
      'app.host=cache\nspring.data.redis.host=${app.host}\nspring.data.redis.port = 7000  \n' +
        'spring.data.redis.password=${PW}\nspring.session.timeout=45m\nredis.spring.boot-version=3.5',
      { PW: 'a\\b' },
    ).settings;
    expect(redis).to.include({ host: 'cache', port: 7000, password: 'a\\b', layout: 'spring' });
    expect(session.timeout).to.equal(2_700_000);
  });

  it('is a Spring file even without a Spring key', () => {
    expect(properties('server.port=1\napp.name=shop').notes).to.eql(['These Spring settings are ignored: app.name']);
  });

  it('orders a list by its indexes, and splits a list whose key ends in []', () => {
    const hostsOf = (...lines) =>
      properties(lines.map((line) => `spring.redis.cluster.nodes${line}`).join('\n')).settings.redis.nodes.map(
        (node) => node.host,
      );
    expect(hostsOf('[1]=b:1', '[0]=x:1', '[0]=a:1')).to.eql(['a', 'b']);
    expect(hostsOf('[]=a:1, b:1')).to.eql(['a', 'b']);
  });

  it("spells out sessiond's lists and maps", () => {
    const { session, websocket } = properties(`
      session.concurrency.by-role.ROLE_ADMIN=1
      session.concurrency.by-role[a.b]=2
      websocket.relay[/in]=/topic
      websocket.rules[0].action=send
      websocket.rules[0].destination=/in/**
      websocket.rules[0].roles[0]=ROLE_USER`).settings;
    expect(session.concurrency.byRole).to.eql({ ROLE_ADMIN: 1, 'a.b': 2 });
    expect(websocket.relay).to.eql({ '/in': '/topic' });
    expect(websocket.rules[0]).to.deep.include({ action: 'send', roles: ['ROLE_USER'] });
  });

  it('uses the last value of a repeated key, and warns', () => {
    const { settings, notes } = properties('spring.redis.host=a\nspring.redis.host=b');
    expect(settings.redis.host).to.equal('b');
    expect(notes.join()).to.match(/:1: spring\.redis\.host has no effect, because \S+:2 sets it again/);
  });

  it('may have a key that is also the prefix of another', () => {
    const text = 'spring.redis=x\nspring.redis.ssl=true\nspring.redis.ssl.x=1\nlog=a\nlog.level=warn\nlog.level.web=b';
    const { redis, log } = properties(text).settings;
    expect([redis.tls.enabled, log.level]).to.eql([true, 'warn']);
  });

  it('applies a #--- document only for its profile', () => {
    const text = 'spring.redis.host=a\n#---\nspring.config.activate.on-profile=prod\nspring.redis.host=b';
    expect(properties(text).settings.redis.host).to.equal('a');
    expect(properties(text, { SPRING_PROFILES_ACTIVE: 'prod' }).settings.redis.host).to.equal('b');
  });

  it("warns if the variable that holds Redis's address is not set", () => {
    expect(properties('spring.redis.host=${CACHE}').notes.join()).to.include('is unset, because CACHE has no value');
  });

  it('names the line of a bad value', () => {
    expect(() => properties('a=1\\\n2\n\nspring.redis.port=many')).to.throw(/properties:4 \(spring\.redis\.port\)/);
  });

  it('warns where Spring misreads UTF-8 or a byte-order mark', () => {
    const { settings, notes } = properties('\uFEFFspring.redis.host=a\nspring.redis.password=é\napp.title=é');
    expect(settings.redis).to.include({ host: 'a', password: 'Ã©' });
    expect(notes.join('\n')).to.match(/:1: .*byte-order mark/);
    expect(notes.filter((note) => note.includes('UTF-8')).join()).to.match(/^\S+:2: spring\.redis\.password [^Ã,]+,/);
  });

  it('does not list the rest of a secret that was wrapped without a backslash', () => {
    const { notes } = properties('app.key=abc\nZq7Xw9Zq7Xw9==\nZq7Xw9 and more\nZq7+Xw9/a=b');
    expect(notes.join()).to.include('the key at').and.not.include('Xw9');
  });

  it('is read as YAML if it holds nested YAML, and refused if it holds XML', () => {
    expect(properties('server:\n  port: 1').settings.server.port).to.equal(1);
    expect(() => properties('<?xml version="1.0"?>')).to.throw(ConfigError, 'XML');
  });
});

describe('the files beside a Spring file', () => {
  it('override it in the order .yaml, .yml, .properties, and are named in a note', () => {
    const files = { 'application.yml': host('yml'), 'application.yaml': host('yaml') };
    expect(hostOf(files)).to.equal('yml');
    expect(hostOf({ ...files, 'application.properties': host('properties') })).to.equal('properties');
    expect(loadFiles(files).notes.join()).to.match(/also read from \S+application\.yaml/);
  });

  it('apply for the active profiles, the last of which wins', () => {
    const files = {
      'application.properties': `${host('base')}spring.profiles.group.g=b,a`,
      'application-a.yml': host('a'),
      'application-b.properties': host('b'),
      'application-default.yaml': host('default'),
    };
    const hosts = ['', 'a,b', 'b,a', 'g', 'g,b', 'c'].map((it) => hostOf(files, { SPRING_PROFILES_ACTIVE: it }));
    expect(hosts).to.eql(['default', 'b', 'a', 'a', 'a', 'base']);
    expect(hostOf(files, { SPRING_PROFILES_INCLUDE: 'b', SPRING_PROFILES_ACTIVE: 'a' })).to.equal('a');
  });

  it('are not read for a file that is not for Spring', () => {
    expect(hostOf({ 'application.yml': 'log.level: warn', 'application-default.yml': host('a') })).to.equal(undefined);
  });

  it("are not read for a profile's own file, which gets a warning", () => {
    const { settings, notes } = loadFiles({ 'application-a.yml': 'spring.a: 1', 'application.yml': host('base') });
    expect(settings.redis.host).to.equal(undefined);
    expect(notes.join()).to.include('SPRING_PROFILES_ACTIVE=a');
  });
});

describe('spring.config.import', () => {
  const importing = (location) => `${host('base')}spring.config.import: "${location}"\n`;

  it('reads local files, which override the importing document', () => {
    for (const location of ['more/r.yml', 'classpath:more/r.yml', 'optional:classpath:/more/r.yml', 'more/']) {
      const files = { 'more/r.yml': host('imported'), 'more/application.yml': host('imported') };
      expect(hostOf({ 'application.yml': importing(location), ...files })).to.equal('imported');
    }
    expect(hostOf({ 'application.yml': importing(`file:${saved(host('far'))}`) })).to.equal('far');
  });

  it('takes the format and the encoding from their hints', () => {
    const main = 'spring.config.import: .env[.properties][encoding=utf-8]\nspring.redis.password: ${PW}';
    expect(loadFiles({ 'application.yml': main, '.env': 'PW=é' }).settings.redis.password).to.equal('é');
  });

  it('reads a file once, so that a cycle ends', () => {
    const files = {
      'application.yml': importing('a.yml'),
      'a.yml': `${host('a')}spring.config.import: application.yml`,
    };
    expect(hostOf(files)).to.equal('a');
  });

  it('places a file that is imported twice after the importer with the higher precedence', () => {
    const files = { 'application.yml': importing('a.yml'), 'application.yaml': importing('a.yml'), 'a.yml': host('a') };
    expect(hostOf(files)).to.equal('a');
  });

  it("places an import's profile file above the application's", () => {
    const files = { 'application.yml': importing('a.yml'), 'a.yml': host('a'), 'a-default.yml': host('import') };
    expect(hostOf({ ...files, 'application-default.yml': host('application') })).to.equal('import');
  });

  it('warns about a location that is missing or not a local file, without showing a password', () => {
    const { notes } = load(importing('optional:gone.yml, configserver:http://u:hunter2@config, configtree:/run/a/'));
    expect(notes.join()).to.match(/gone\.yml, which does not exist as a file.*configserver:.*configtree:/);
    expect(notes.join()).not.to.include('hunter2');
  });

  it('reads only regular files', () => {
    const files = { 'application.yml': importing('file:/dev/zero[.yml]'), 'application.properties/a': '' };
    const { settings, notes } = loadFiles(files);
    expect(settings.redis.host).to.equal('base');
    expect(notes.join()).to.include('/dev/zero, which does not exist as a file');
  });

  it("reads a profile's file that is full of documents", () => {
    const full = `${'a\n#---\n'.repeat(145_000)}${host('last')}`;
    const files = { 'application.yml': importing('a.properties'), 'a.properties': '', 'a-default.properties': full };
    expect(hostOf(files)).to.equal('last');
  }).timeout(30_000);

  it('refuses too many imports', () => {
    expect(() => load(importing('a.yml,'.repeat(65)))).to.throw(ConfigError, 'more than 64 imports');
  });
});

describe("a Spring file's conditions", () => {
  const isApplied = (key, condition, environment) =>
    load(`spring.a: 1\n---\nspring.config.activate.${key}: "${condition}"\n${host('a')}`, environment).settings.redis
      .host === 'a';

  it('may be profile expressions', () => {
    const holds = (expression) => isApplied('on-profile', expression, { SPRING_PROFILES_ACTIVE: 'a,b' });
    expect(['a & b', 'c | b', 'a & (c | !d)', '!(a & c)', 'c, a & b'].filter((it) => !holds(it))).to.eql([]);
    expect(['a & c', '!a | c', '!(a | c)'].filter(holds)).to.eql([]);
    for (const malformed of ['a &', '(a', 'a)', '('.repeat(9999)]) expect(() => holds(malformed)).to.throw(ConfigError);
  });

  it('may hold placeholders, and do not match if those have no value', () => {
    const holds = (expression) => isApplied('on-profile', expression, { SPRING_PROFILES_ACTIVE: 'a', STAGE: 'a' });
    expect(['${STAGE}', '${UNSET:a}', '${UNSET:b}', '${UNSET}'].map(holds)).to.eql([true, true, false, false]);
  });

  it("may name any of Spring's cloud platforms", () => {
    expect(isApplied('on-cloud-platform', 'heroku', { DYNO: 'web.1' })).to.equal(true);
    expect(isApplied('on-cloud-platform', 'CLOUD_FOUNDRY', {})).to.equal(false);
    expect(isApplied('on-cloud-platform', 'none', {})).to.equal(true);
  });
});

describe("YAML's standard tags", () => {
  it('are allowed in a Spring file, unlike a password that YAML takes for a tag', () => {
    expect(load('app: { on: !!bool true, rate: !!float 1 }\nspring.redis.port: !!int 7').settings.redis.port).to.equal(
      7,
    );
    expect(() => load('spring.redis.password: !!int7')).to.throw(ConfigError, 'put quotes');
  });
});

describe("Maven's placeholders", () => {
  it('do not prevent startup in keys that sessiond does not need', () => {
    const { settings, notes } = load(`info.name: @project.name@\nspring.profiles.active: @env@\n${host('a')}`);
    expect(settings.redis.host).to.equal('a');
    expect(notes.join()).to.match(/info\.name.*Name the profile in SPRING_PROFILES_ACTIVE/);
  });

  it('are refused in a key that sessiond needs, unless a Spring variable overrides it', () => {
    for (const line of [host('@redis.host@'), 'admin.token: @token@-1', 'spring.redis.password: @pw@']) {
      expect(() => load(`spring.a: 1\n${line}`)).to.throw(ConfigError, /yml:2: .*only Maven replaces/);
    }
    expect(() => properties('jwt.secret=@secret@')).to.throw(ConfigError, 'only Maven replaces');
    expect(load(host('@redis.host@'), { SPRING_DATA_REDIS_HOST: 'a' }).settings.redis.host).to.equal('a');
  });

  it('are taken literally, with a warning, where they may be text', () => {
    const { settings, notes } = properties('spring.redis.password=@abc@');
    expect(settings.redis.password).to.equal('@abc@');
    expect(notes.join()).to.include('taken literally').and.not.include('abc');
  });

  it('get a warning if a key that sessiond needs refers to them', () => {
    for (const key of ['spring.session.redis.namespace', 'redis.namespace']) {
      const { notes } = properties(`spring.application.name=@artifactId@\n${key}=\${spring.application.name}:session`);
      expect(notes.join()).to.include(`:2: ${key} looks like a placeholder that Maven replaces`);
    }
  });

  it('stay invalid YAML in a file that is not for Spring', () => {
    expect(() => load('admin.role: @a@')).to.throw(ConfigError, 'not valid YAML');
  });
});

describe('a YAML file without a spring key', () => {
  it('is a Spring file if another key, or its name and the environment, show that', () => {
    expect(load('server.servlet.context-path: /a\napp.name: shop').notes.join()).to.include('app.name');
    expect(hostOf({ 'application.yml': 'app.name: shop\nlog.level: warn' }, { SPRING_DATA_REDIS_HOST: 'a' })).to.equal(
      'a',
    );
    expect(() => load('logging.level: debug\napp.name: shop')).to.throw('unknown setting app.name');
  });

  it("is a Spring file if it is an application.yml with only the application's keys and a port", () => {
    const loaded = (text) => loadFiles({ 'application.yml': text });
    expect(loaded('server.port: 1\ndubbo.scan: a').notes).to.eql(['These Spring settings are ignored: dubbo.scan']);
    for (const text of ['sesion.timeout: 1m', 'session.timeout: 1m\ndubbo.scan: a']) {
      expect(() => loaded(text)).to.throw(ConfigError, 'unknown setting');
    }
  });

  it("is not made one by its surroundings if it holds only sessiond's keys", () => {
    const environment = { SPRING_DATA_REDIS_HOST: 'a', SERVER_PORT: '2' };
    const own = { 'application.yml': 'server.port: 1\nsession.timeout: 1m', 'application.properties': host('b') };
    const { redis, server } = loadFiles(own, environment).settings;
    expect([redis.host, server.port]).to.eql([undefined, 1]);
    for (const line of ['server.port: 1', 'redis.spring.boot-version: 3.5']) {
      expect(hostOf({ 'application.yml': line }, environment)).to.equal('a');
    }
  });

  it('keeps sql and hazelcast as settings of sessiond', () => {
    const { settings } = load('server.servlet.session.timeout: 1m\nhazelcast.members: [cache]');
    expect([settings.session.timeout, settings.hazelcast.members]).to.eql([60_000, ['cache']]);
  });
});
