// Preloaded into a server. It appends one byte to QUERY_FILE for each SQL statement or Hazelcast request of the store.
import { appendFileSync } from 'node:fs';
import { InvocationService } from 'hazelcast-client/lib/invocation/InvocationService.js';
import { StatementRunner } from '../../dist/adapters/sql/store/statement-runner.js';

function count({ prototype }, name) {
  const original = prototype[name];
  prototype[name] = function (...args) {
    appendFileSync(process.env.QUERY_FILE, '.');
    return original.apply(this, args);
  };
}

count(StatementRunner, 'read');
count(StatementRunner, 'write');
count(InvocationService, 'invoke');
