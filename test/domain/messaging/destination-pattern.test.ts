import { expect } from 'chai';
import fc from 'fast-check';
import { matchPattern, parsePattern, PatternError } from '../../../src/domain/messaging/destination-pattern.js';

const match = (pattern, destination) => matchPattern(parsePattern(pattern), destination);

describe('a destination pattern', () => {
  for (const [pattern, destination, params, misses] of [
    ['/pub/:room/say', '/pub/7/say', { room: '7' }, ['/pub//say', '/pub/7', '/pub/7/say/x']],
    ['/app/rooms/{room}', '/app/rooms/a.b', { room: 'a.b' }, ['/app/rooms/', '/app/rooms/a/b', '/app/Rooms/a']],
    ['/app/chat.{room}.{verb}', '/app/chat.a.b.send', { room: 'a.b', verb: 'send' }, ['/app/chatxa.send']],
    ['/app/{id:\\d{2,3}}-{rest:a|b}', '/app/123-b', { id: '123', rest: 'b' }, ['/app/1-a', '/app/12-ab']],
    ['/app/chat.*', '/app/chat.', {}, ['/app/chat.a/b']],
    ['/app/?', '/app/🙂', {}, ['/app/', '/app/ab', '/app//']],
    ['/app/{a}{b}', '/app/🙂🙂', { a: '🙂🙂', b: '' }, ['/app/']],
    ['/app/{a}?', '/app/🙂🙂', { a: '🙂' }, ['/app/']],
    ['/app/chat.{room}', '/app///chat.', { room: '' }, ['/app/chat']],
    ['/app/{a:[\\w-.]+\\-\\_\\\\}', '/app/a-.b-_\\', { a: 'a-.b-_\\' }, ['/app/a,-_\\']],
    ['/app/{room}/**', '/app/1', { room: '1' }, ['/app']],
    ['/app/a/**/{last}', '/app/a/b/c/d', { last: 'd' }, ['/app/ab/c', '/app/a']],
    ['/app/a+(b)/room:join', '/app/a+(b)/room:join', {}, ['/app/aab/room:join']],
  ]) {
    it(`${pattern} matches ${destination}, and not ${misses.join(' or ')}`, () => {
      expect(match(pattern, destination)).to.eql(params);
      expect(misses.filter((miss) => match(pattern, miss))).to.eql([]);
    });
  }

  it('is refused if it could not match what its author meant', () => {
    const mistakes =
      '{a a} {} {*path} {a:} {a:(} {a:a)(b} {a}/{a} {a:.+/.+} ${app.path} # a.> chat.:room :id? :id(\\d+)';
    for (const rest of mistakes.split(' ')) expect(() => parsePattern(`/app/${rest}`), rest).to.throw(PatternError);
  });

  it('agrees with the equivalent regular expression', () => {
    const SOURCES = {
      a: 'a',
      '.': '\\.',
      '/b': '/b',
      '?': '[^/]',
      '*a': '[^/]*a',
      '/**/': '(?:/.*)?/',
      '{}': '(?!(?<=/)(?:/|$))([^/]*)',
    };
    const parts = fc.array(fc.constantFrom(...Object.keys(SOURCES)), { maxLength: 5 });
    const destinations = fc.array(fc.string({ unit: fc.constantFrom(...'ab./🙂'), maxLength: 7 }), {
      minLength: 30,
      maxLength: 30,
    });
    fc.assert(
      fc.property(parts, destinations, (chosen, rests) => {
        const pattern = parsePattern(`/x${chosen.map((it, index) => it.replace('{}', `{v${index}}`)).join('')}`);
        const regex = new RegExp(`^/x${chosen.map((it) => SOURCES[it]).join('')}$`, 'su');
        for (const destination of rests.map((rest) => `/x${rest}`)) {
          const params = matchPattern(pattern, destination);
          expect(params && Object.values(params), destination).to.eql(
            (
              regex.exec(destination) ?? (pattern.hasSpringSyntax ? regex.exec(destination.replace(/\/+/g, '/')) : null)
            )?.slice(1),
          );
        }
      }),
    );
  });

  it('decides on a destination for which a regular expression would backtrack without end', () => {
    expect(match('/app/{a}.{b}.{c}.{d}.{e}.{f}.send', `/app/${'.'.repeat(1000)}`)).to.equal(undefined);
  });
});
