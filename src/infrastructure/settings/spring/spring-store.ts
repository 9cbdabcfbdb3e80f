// Works out which store a Spring application.yml chooses, because that decides how the rest of the file is read.
import type { YamlFile } from '../../../adapters/files/yaml-file.js';
import { ConfigError } from '../../../application/config-error.js';
import { normalizeName } from '../../../domain/values/parse-values.js';
import { FilePlaceholders } from '../sources/file-placeholders.js';
import type { VariableLookup } from '../sources/placeholders.js';
import { propertiesOf, relaxedVariables } from './spring-documents.js';
import { leavesIn } from './spring-file.js';

const STORE_TYPE = 'spring.session.store-type';

/** Returns the store's normalized name, if the environment or the file gives one. */
export function springStoreOf(documents: readonly YamlFile[], variable: VariableLookup): string | undefined {
  const written = propertiesOf(documents);
  const placeholders = new FilePlaceholders(relaxedVariables(variable), written);
  const whereIs = (key: string): string =>
    documents
      .flatMap(({ data, locate }) =>
        leavesIn(data).flatMap(({ path }) =>
          normalizeName(path.join('.')) === normalizeName(key) ? locate(path) : [],
        ),
      )
      .at(-1) ?? '';
  const valueOf = (key: string): unknown => placeholders.inSpringKey(written(key), whereIs(key), key);
  const nameIn = (value: unknown): string | undefined =>
    typeof value === 'string' && value !== '' ? normalizeName(value) : undefined;

  const chosen = nameIn(variable('SESSIOND_SESSION_STORE')) ?? nameIn(valueOf('session.store'));
  if (chosen !== undefined) return chosen;
  const storeType = nameIn(valueOf(STORE_TYPE));
  if (storeType !== 'jdbc') return storeType;
  throw new ConfigError(
    `${whereIs(STORE_TYPE)}: ${STORE_TYPE} is jdbc, but sessiond cannot use Spring Session's tables. To keep sessions in a table of sessiond's own, which Spring does not read, set session.store to sql and sql.url to the database`,
  );
}
