import { expect } from 'chai';
import { readable } from '../../../src/adapters/log/logger.js';

describe('the log on a terminal', () => {
  const line = (fields) => readable(JSON.stringify({ time: '2030-01-02T03:04:05.678Z', level: 'info', ...fields }));

  it('shows the time, the level, the message and the fields', () => {
    expect(line({ msg: 'Read', file: 'a', users: 2 })).to.equal('03:04:05.678 INFO  Read file="a" users=2\n');
  });

  it('lets no value start a line or drive the terminal', () => {
    expect(line({ msg: 'a\nb', agent: '\r\n\u001b[2J\u009b' })).to.match(/^\P{Cc}+\n$/u);
  });
});
