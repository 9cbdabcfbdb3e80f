import { expect } from 'chai';
import { isHolder } from '../../src/domain/secrets.js';

describe("a session's holder", () => {
  it('is whoever presents exactly the stored hash', () => {
    const presented = ['aBc', 'abc', 'aB', 'aBcd', ''];
    expect(presented.filter((hash) => isHolder({ hash: 'aBc' }, hash))).to.deep.equal(['aBc']);
  });
});
