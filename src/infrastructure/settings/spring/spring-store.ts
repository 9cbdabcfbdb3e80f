// Works out which store a Spring file chooses, because that decides how the rest of the file is read.
import { ConfigError } from '../../../application/config-error.js';
import { normalizeName } from '../../../domain/values/parse-values.js';
import type { VariableLookup } from '../sources/placeholders.js';
import type { SpringProperties } from './spring-properties.js';

const STORE_TYPE = 'spring.session.store-type';

/** Returns the store's normalized name, if the environment or the file gives one. */
export function springStoreOf(properties: SpringProperties, variable: VariableLookup): string | undefined {
  const nameIn = (text = ''): string | undefined => normalizeName(text.trim()) || undefined;
  const chosen = nameIn(variable('SESSIOND_SESSION_STORE')) ?? nameIn(properties.text('session.store'));
  if (chosen !== undefined) return chosen;
  const storeType = nameIn(properties.text(STORE_TYPE));
  if (storeType !== 'jdbc') return storeType;
  throw new ConfigError(
    `${properties.find(STORE_TYPE)?.where ?? ''}: ${STORE_TYPE} is jdbc, but sessiond cannot use Spring Session's tables. To keep sessions in a table of sessiond's own, which Spring does not read, set session.store to sql and sql.url to the database`,
  );
}
