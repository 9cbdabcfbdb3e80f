import { expect } from 'chai';
import fc from 'fast-check';
import { parseProperties } from '../../../src/adapters/files/properties-file.js';
import { ConfigError } from '../../../src/application/config-error.js';

const parse = (text) => parseProperties('a.properties', Buffer.isBuffer(text) ? text : Buffer.from(text, 'latin1'));
const pairsOf = (text) => parse(text).map((entries) => entries.map(({ key, value }) => [key, value]));
const SEEDED = { seed: 8859, numRuns: 500 };

describe('the .properties parser', () => {
  const entries = {
    'takes =, : or white space as the separator': [
      'a=1\nb : 2\n\tc 3\nd\t=\t=4\ne',
      { a: '1', b: '2', c: '3', d: '=4', e: '' },
    ],
    'keeps trailing spaces, quotes and # in a value': ['a="x" # y ', { a: '"x" # y ' }],
    'skips comments, which are never continued': ['# a=1 \\\nb=2\n  ! c=3\n\\\n# d', { b: '2' }],
    'resolves escapes': ['a\\:b\\ c=\\t\\u00e9\\q\\\\u', { 'a:b c': '\téq\\u' }],
    'joins continued lines without their indent': [
      'a=1,\\\n   #2,\\\r\n\t3\nb=\\\\\nc=4\\',
      { a: '1,#2,3', b: '\\', c: '4' },
    ],
    'ends a continued value at an empty line': ['a=1\\\n\nb=2', { a: '1', b: '2' }],
    'reads bytes as ISO-8859-1': ['# \xD6\xD0\na=caf\xE9\rb=\xC3\xA9', { a: 'café', b: 'Ã©' }],
    'skips a byte-order mark': [Buffer.from('\uFEFFa=1'), { a: '1' }],
    'reads UTF-16': [Buffer.from('\uFEFFa=é\r\n', 'utf16le'), { a: 'é' }],
  };
  for (const [behaviour, [text, expected]] of Object.entries(entries)) {
    it(behaviour, () => expect(pairsOf(text)).to.eql([Object.entries(expected)]));
  }

  it('starts a document at #--- or !---, unless that line is indented, longer, or part of a comment', () => {
    const count = (between) => parse(`a=1\n${between}\nb=2`).length;
    expect(['#---', '!--- ', '# c\n\n#---', '# c\n!---'].map(count)).to.eql([2, 2, 2, 2]);
    expect([' #---', '#----', '# c\n#---', '#---\n# c'].map(count)).to.eql([1, 1, 1, 1]);
  });

  it('names the line of a malformed \\u escape without quoting it', () => {
    expect(() => parse('a=1\\\n2\nb=hunter2\\users'))
      .to.throw(ConfigError, /^a\.properties:3: .*four hexadecimal digits/)
      .with.property('message')
      .not.include('hunter2');
  });

  it('returns any entries that were written, however they are escaped, separated and wrapped', () => {
    const escape = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
    const spelled = (char) =>
      fc
        .tuple(
          fc.constantFrom(escape(char), /\w/.test(char) ? char : char === '\n' ? '\\n' : `\\${char}`),
          fc.constantFrom('', '', '\\\n', '\\\r\n \t'),
        )
        .map((parts) => [char, parts.join('')]);
    const text = (chars, minLength) =>
      fc
        .array(fc.constantFrom(...chars).chain(spelled), { minLength })
        .map((units) => [0, 1].map((index) => units.map((unit) => unit[index]).join('')));
    const entry = fc.tuple(
      text('au.=:#!\\é', 1),
      fc.constantFrom('=', ' : ', '\t= '),
      text('au =:#!\\\né', 0),
      fc.constantFrom('\n', '\r\n', '\n\n', '\n# c \\\n'),
    );
    const property = fc.property(fc.array(entry, { minLength: 1 }), (written) => {
      const file = written.map(([key, separator, value, end]) => key[1] + separator + value[1] + end).join('');
      expect(pairsOf(file)).to.eql([written.map(([key, , value]) => [key[0], value[0]])]);
    });
    fc.assert(property, SEEDED);
  });

  it('returns entries or throws a ConfigError for any bytes', () => {
    const unit = fc.constantFrom(...'\\\\u0a=: #!-\n\r\0\xFF\xFE', '#---\n');
    const property = fc.property(fc.string({ unit, maxLength: 40, size: 'max' }), (text) => {
      try {
        parse(text);
      } catch (error) {
        expect(error).to.be.instanceOf(ConfigError);
      }
    });
    fc.assert(property, SEEDED);
  });

  it('reads a very long value within the time limit', () => {
    expect(parse(`a=${'x\\\n'.repeat(200_000)}${'\\\\'.repeat(200_000)}`)[0][0].value).to.have.length(400_000);
  });
});
