import { expect } from 'chai';
import { authenticationIn } from '../../src/adapters/redis/spring/security/context-reader.js';
import { SERIALIZERS } from '../../src/adapters/redis/spring/spring-keys.js';
import { exchangeWithJvm } from '../fixtures/java/jvm.js';
import { LOGINS, SAMPLES } from '../fixtures/java/samples.js';
import { needs } from '../support/machine.js';

describe('the Spring serializers, checked against a running JVM', () => {
  needs('java', 'mvn');
  let jvm;
  before(async () => (jvm = await exchangeWithJvm()));

  for (const [kind, serializer] of Object.entries(SERIALIZERS)) {
    it(`read each sample that the JVM writes as ${kind}`, () => {
      for (const [name, value] of Object.entries(SAMPLES)) {
        expect(serializer.read(jvm.written.get(`${kind} ${name}`)), name).to.eql(value);
      }
    });

    it(`read the login in each security context that Spring Security writes as ${kind}`, () => {
      for (const [name, login] of Object.entries(LOGINS)) {
        const context = serializer.readObjects(jvm.written.get(`${kind} context.${name}`));
        expect(authenticationIn(context), name).to.deep.include(login);
      }
    });

    it(`write each sample as ${kind} so that the JVM reads the same value`, () => {
      expect([...jvm.read.keys()]).to.include.members(Object.keys(SAMPLES).map((name) => `${kind} ${name}`));
    });
  }
});
