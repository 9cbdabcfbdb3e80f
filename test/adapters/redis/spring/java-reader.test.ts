import { expect } from 'chai';
import { readObjectStream } from '../../../../src/adapters/redis/spring/java-reader.js';
import { fieldOf, readJava } from '../../../../src/adapters/redis/spring/java-values.js';
import { authenticationIn } from '../../../../src/adapters/redis/spring/security/context-reader.js';
import { recorded } from '../../../fixtures/java/samples.js';

const text = (ascii) => ascii.length.toString(16).padStart(4, '0') + Buffer.from(ascii).toString('hex');
const reference = (handle) => `71${(0x7e0000 + handle).toString(16).padStart(8, '0')}`;
const stream = (hex) => Buffer.from(`aced0005${hex}`, 'hex');
/** Describes a class up to its superclass. It has one object field if `field` is given. */
const describeClass = (name, { field, flags = '02' } = {}) =>
  `72${text(name)}${'00'.repeat(8)}${flags}${field ? `00014c${text(field)}74${text('L;')}` : '0000'}78`;

describe('the reader of Java object streams', () => {
  it('follows a cycle, and steps over arrays, class objects and externalized values', () => {
    const context = readObjectStream(recorded('written', 'jdk', 'context.ownDetails'));
    const member = ['authentication', 'principal', 'member'].reduce((value, name) => fieldOf(value, name), context);
    expect(fieldOf(member, 'self')).to.equal(member);
    expect([fieldOf(member, 'initial'), fieldOf(member, 'tags').items]).to.eql(['a', ['a', null]]);
    expect(['photo', 'kind', 'joined'].map((name) => fieldOf(member, name).className)).to.eql([
      '[B',
      'java.lang.Class',
      'java.time.Ser',
    ]);
  });

  it("tells a subclass's field from an inherited one of the same name", () => {
    const classes = describeClass('Child', { field: 'name' }) + describeClass('Parent', { field: 'name' });
    const object = readObjectStream(stream(`73${classes}7074${text('inherited')}74${text('own')}`));
    expect([fieldOf(object, 'name'), fieldOf(object, 'name', 'Parent')]).to.eql(['own', 'inherited']);
  });

  it('reads objects 64 levels below the top, and 64 classes in a hierarchy, but no more', () => {
    const nested = (depth) =>
      stream(`73${describeClass('Node', { field: 'next' })}70${`73${reference(0)}`.repeat(depth)}70`);
    const derived = (classes) => stream(`73${describeClass('Derived').repeat(classes)}70`);
    for (const build of [nested, derived]) {
      expect(readObjectStream(build(64))).to.be.an('object');
      expect([readObjectStream(build(65)), readObjectStream(build(20_000))]).to.eql([undefined, undefined]);
    }
  });

  it('refuses a class that extends itself, an array longer than the stream, and bytes that only a class could read', () => {
    for (const hex of [
      `73${describeClass('Loop')}${reference(0)}`,
      `75${describeClass('[J')}707fffffff`,
      `75${describeClass('[LAny;')}707fffffff`,
      `73${describeClass('Old', { flags: '04' })}7078`,
    ]) {
      expect(readObjectStream(stream(hex)), hex).to.equal(undefined);
    }
  });

  it('finishes reading a login whose authorities all refer to one large map with many superclasses', () => {
    const classes = (name, count) =>
      describeClass(name, { flags: '03' }) + describeClass('org.springframework.security.A').repeat(count);
    const map = `73${classes('java.util.HashMap', 60)}70${'70'.repeat(900_000)}78`;
    const authority = readObjectStream(stream(map));
    const authentication = { authenticated: true, principal: authority, authorities: Array(1000).fill(authority) };
    expect(authenticationIn({ authentication }, ['key'])).to.deep.include({ name: undefined, authorities: [] });
  });

  it('does not loop on a read-only view of itself', () => {
    const view = describeClass('java.util.Collections$UnmodifiableMap', { field: 'm' });
    const bytes = stream(`73${view}70${reference(2)}`);
    expect(readObjectStream(bytes)).to.be.an('object');
    expect([fieldOf(readObjectStream(bytes), 'key'), readJava(bytes)]).to.eql([undefined, undefined]);
  });
});
