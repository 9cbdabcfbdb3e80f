import { expect } from 'chai';
import fc from 'fast-check';
import { MAX_VALUE_BYTES } from '../../../../src/adapters/redis/spring/serializer.js';
import { SERIALIZERS } from '../../../../src/adapters/redis/spring/spring-keys.js';
import { recorded, SAMPLES } from '../../../fixtures/java/samples.js';

const { jdk, json } = SERIALIZERS;
const nested = (depth) => (depth === 0 ? 1 : [nested(depth - 1)]);

for (const [kind, { read, write }] of Object.entries(SERIALIZERS)) {
  describe(`the ${kind} serializer`, () => {
    const fromJava = (name) => recorded('written', kind, name);

    it('reads what a JVM wrote', () => {
      for (const [name, value] of Object.entries(SAMPLES)) expect(read(fromJava(name)), name).to.eql(value);
      expect(read(fromJava('shared'))).to.eql([['twice'], ['twice'], 'twice']);
      expect(read(fromJava('smallLong'))).to.eql([7]);
    });

    it("reads the JDK's common lists and maps", () => {
      const [list, map] = [['a'], { k: 1 }];
      expect(read(fromJava('collections'))).to.eql([list, map, list, map, list, map, list, map, [], {}]);
    });

    it('writes exactly the bytes that a JVM decoded to the same value', () => {
      for (const [name, value] of Object.entries(SAMPLES)) {
        expect(write(value).equals(recorded('read', kind, name)), name).to.equal(true);
      }
    });

    it('returns a Long as a string if a number would round it', () => {
      expect(read(fromJava('exactLong'))).to.eql(['9007199254740993']);
    });

    it('reads back any JSON value', () => {
      const alike = (text) => JSON.stringify(read(write(JSON.parse(text)))) === JSON.stringify(JSON.parse(text));
      fc.assert(fc.property(fc.json({ stringUnit: 'binary' }), alike), { numRuns: 500 });
    });

    it('returns data or undefined for arbitrary bytes and for a damaged real value', () => {
      const real = fc.constantFrom(...['list', 'map', 'shared', 'nonBmp', 'listOfBaskets'].map(fromJava));
      const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
      const damaged = fc.tuple(real, edits, fc.nat(3)).map(([bytes, changes, cut]) => {
        const copy = Buffer.from(bytes);
        for (const [at, byte] of changes) copy[at % copy.length] = byte;
        return copy.subarray(0, copy.length - cut);
      });
      const arbitrary = fc.tuple(fc.constantFrom('', 'aced0005'), fc.uint8Array());
      const bytes = fc.oneof(
        damaged,
        arbitrary.map(([start, rest]) => Buffer.concat([Buffer.from(start, 'hex'), rest])),
      );
      fc.assert(
        fc.property(bytes, (it) => (JSON.stringify(read(it)) ?? '').length <= 6 * MAX_VALUE_BYTES),
        { numRuns: 5000 },
      );
    });

    it('reads values up to its size and depth limits, and no larger ones', () => {
      expect(read(write(nested(64)))).to.eql(nested(64));
      expect(read(write(nested(65)))).to.equal(undefined);
      expect(read(write('x'.repeat(MAX_VALUE_BYTES - 20)))).to.have.length(MAX_VALUE_BYTES - 20);
      expect(read(write('x'.repeat(MAX_VALUE_BYTES)))).to.equal(undefined);
    });
  });
}

describe('a Java object stream', () => {
  const int = (value) => value.toString(16).padStart(8, '0');
  const reference = (handle) => `71${int(0x7e0000 + handle)}`;
  const contents = (items) => `${int(items.length)}7704${int(items.length)}${items.join('')}78`;
  const listOf = (items) => `73${reference(0)}${contents(items)}`;
  /** Builds the stream of a list. The list's class has handle 0, and the list itself has handle 1. */
  const streamOf = (items) => Buffer.concat([jdk.write([]).subarray(0, -11), Buffer.from(contents(items), 'hex')]);

  it("is not decoded if it holds an application's class, a set or an array", () => {
    for (const name of ['basket', 'listOfBaskets', 'set', 'immutableSet', 'array'])
      expect(jdk.read(recorded('written', 'jdk', name))).to.equal(undefined);
  });

  it('is not decoded if it refers to itself, or declares more bytes than it has', () => {
    expect(jdk.read(streamOf([reference(1)]))).to.equal(undefined);
    expect(jdk.read(Buffer.from('aced00057c7fffffffffffffff', 'hex'))).to.equal(undefined);
  });

  it('is not decoded if its references expand to a huge value', () => {
    const doubling = (times) =>
      streamOf([
        listOf([]),
        ...Array.from({ length: times }, (_, index) => listOf(Array(2).fill(reference(index + 2)))),
      ]);
    expect(jdk.read(doubling(1))).to.eql([[], [[], []]]);
    expect(jdk.read(doubling(50))).to.equal(undefined);
  });
});

describe("Jackson's JSON", () => {
  it('is also read without type information', () => {
    expect(json.read(Buffer.from('{"roles":["a","b"]}'))).to.eql({ roles: ['a', 'b'] });
  });

  it("names no class that Spring Security's mapper would refuse", () => {
    const names = String(json.write([SAMPLES.list, SAMPLES.map])).match(/java\.[\w.]+/g);
    expect([...new Set(names)]).to.have.members(['java.util.ArrayList', 'java.util.LinkedHashMap']);
  });

  it('returns a large untyped long as a string, and leaves text and fractions unchanged', () => {
    const text =
      '{"id":-9007199254740993,"n":[1000000000000000,0.12345678901234567,1e300],"s":"\\\\\\":9007199254740993"}';
    expect(json.read(Buffer.from(text))).to.eql({ ...JSON.parse(text), id: '-9007199254740993' });
  });

  it('reads back a list that looks like a typed value', () => {
    const list = ['java.lang.Long', 1_000_000_000_000_000];
    expect(json.read(json.write(list))).to.eql(list);
  });

  it('rejects an unterminated string quickly', () => {
    expect(json.read(Buffer.from(`[9007199254740993,"${'\\"'.repeat(400_000)}`))).to.equal(undefined);
  });

  it("keeps the name of an application's class, and never writes one", () => {
    const basket = json.read(recorded('written', 'json', 'basket'));
    expect(basket).to.eql({ '@class': 'Samples$Basket', items: 2 });
    expect(() => json.write({ inner: basket })).to.throw('@class');
  });

  it('writes no key that Jackson would refuse', () => {
    expect(() => json.write([{ '\ud800': 1 }])).to.throw('lone surrogate');
    expect(() => json.write({ ['名'.repeat(16_001)]: 1 })).to.throw('48000 bytes');
  });
});
