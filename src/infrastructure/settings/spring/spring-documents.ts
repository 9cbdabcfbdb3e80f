// Collects the documents that Spring would apply: those of the settings file, of the files beside it, and of imports.
import { basename, dirname, resolve } from 'node:path';
import { ConfigError } from '../../../application/config-error.js';
import { splitList } from '../../../domain/values/parse-values.js';
import {
  formatOf,
  parseDocuments,
  readSettingsBytes,
  type FileFormat,
  type SettingsDocument,
} from '../sources/documents.js';
import type { VariableLookup } from '../sources/placeholders.js';
import { hasBuildPlaceholder } from './build-placeholders.js';
import { filesAt, locationOfFile, locationOfFolder, locationOfImport, type Location } from './spring-locations.js';
import { activeProfilesOf, applies, platformOf, type Activation } from './spring-profiles.js';
import { expanded, SpringProperties, textOf } from './spring-properties.js';

const IMPORT = 'spring.config.import';
const MAX_FILES = 64;
const MAX_IMPORTS = 64;

export interface ActiveDocuments {
  /** From lowest to highest precedence. */
  readonly documents: SettingsDocument[];
  /** The documents that apply whichever profiles are active. Only these can name profiles. */
  readonly common: ReadonlySet<SettingsDocument>;
  readonly warnings: string[];
}

/** `written` are the documents of the file at `path`, and `overrides` those from the environment. */
export function activeDocuments(
  path: string,
  written: readonly SettingsDocument[],
  overrides: readonly SettingsDocument[],
  variable: VariableLookup,
): ActiveDocuments {
  const files = new SpringFiles(path, written, overrides, variable);
  const platform = platformOf(new SpringProperties([...written, ...overrides], variable), variable);
  const common = files.collect({ platform }).documents;
  const profiles = activeProfilesOf(common, variable);
  const { placeholders } = new SpringProperties(common, variable);
  const { documents, warnings } = files.collect({ platform, profiles, placeholders }, common);
  // Fail if no document applies, because the defaults would otherwise silently replace the whole file.
  if (written[0] && documents.length === overrides.length) {
    throw new ConfigError(`${written[0].where}: no document applies. Name a profile in SPRING_PROFILES_ACTIVE`);
  }
  if ([...profiles].some(hasBuildPlaceholder)) {
    warnings.push(
      `${path}: a profile is a placeholder that Maven replaces, so its settings are not read. Name the profile in SPRING_PROFILES_ACTIVE`,
    );
  }
  return { documents, common: new Set(common), warnings: [...warnings, ...profileFileWarnings(path)] };
}

/** Reads each file once, although the files are walked twice: to find the profiles, and then to apply them. */
class SpringFiles {
  private readonly parsed = new Map<string, readonly SettingsDocument[]>();
  private readonly importers = new Map<string, SettingsDocument | undefined>();
  /** The keys that a placeholder in an import can refer to. */
  private readonly known: SpringProperties;

  constructor(
    private readonly path: string,
    written: readonly SettingsDocument[],
    private readonly overrides: readonly SettingsDocument[],
    variable: VariableLookup,
  ) {
    this.parsed.set(resolve(path), written);
    const unconditional = written.filter((document) => applies(document, { platform: 'none' }));
    this.known = new SpringProperties([...unconditional, ...overrides], variable);
  }

  collect(
    activation: Activation,
    common: readonly SettingsDocument[] = [],
  ): { documents: SettingsDocument[]; warnings: string[] } {
    const profiles = [...(activation.profiles ?? [])];
    const seen = new Set<string>();
    const warnings: string[] = [];
    const raised: SettingsDocument[][] = [];
    let imports = 0;

    // The walk goes from highest to lowest precedence, because a file belongs to the first document that imports it.
    const fromFiles = (files: string[], location: Location, importer?: SettingsDocument): SettingsDocument[] =>
      files
        .toReversed()
        .filter((file) => this.belongsTo(file, importer) && !seen.has(resolve(file)) && seen.add(resolve(file)))
        .flatMap((file) => this.read(file, location.format).toReversed())
        .filter((document) => applies(document, activation))
        .flatMap((document) => [...importedBy(document, document.source), document]);
    const fromLocation = (location: Location, importer?: SettingsDocument): SettingsDocument[] => {
      const profileFiles = profiles.flatMap((profile) => filesAt(location, profile));
      const ofProfiles = fromFiles(profileFiles, location, importer);
      // If a common document imports the location, Spring puts its profiles' files above all other files.
      if (importer && common.includes(importer)) raised.push(ofProfiles.splice(0));
      return [...ofProfiles, ...fromFiles(filesAt(location), location, importer)];
    };
    const importedBy = (document: SettingsDocument, importer: string): SettingsDocument[] => {
      const property = new SpringProperties([document]).find(IMPORT);
      if (!property) return [];
      const entries = splitList(textOf(expanded(property, this.known.placeholders)).replaceAll(';', ','));
      imports += entries.length;
      if (imports > MAX_IMPORTS) throw new ConfigError(`${property.where}: there are more than ${MAX_IMPORTS} imports`);
      return entries.reverse().flatMap((entry) => {
        const location = locationOfImport(entry, importer, this.path);
        const problem = problemWith(entry, location);
        if (problem) warnings.unshift(`${property.where}: ${IMPORT} ${problem}`);
        return location ? fromLocation(location, document) : [];
      });
    };

    const imported = this.overrides.toReversed().flatMap((document) => importedBy(document, '.'));
    const beside = fromLocation(locationOfFile(this.path));
    const documents = [...raised.flat(), ...imported, ...beside].reverse();
    return { documents: [...documents, ...this.overrides], warnings };
  }

  private belongsTo(file: string, importer: SettingsDocument | undefined): boolean {
    if (!this.importers.has(resolve(file))) this.importers.set(resolve(file), importer);
    return this.importers.get(resolve(file)) === importer;
  }

  private read(file: string, format: FileFormat | undefined): readonly SettingsDocument[] {
    const known = this.parsed.get(resolve(file));
    if (known) return known;
    if (this.parsed.size >= MAX_FILES) throw new ConfigError(`${file}: more than ${MAX_FILES} files would be read`);
    const bytes = readSettingsBytes(file);
    const documents = parseDocuments(file, bytes, format ?? formatOf(file, bytes));
    this.parsed.set(resolve(file), documents);
    return documents;
  }
}

/** A missing file is not an error, because Spring may find it in a jar or in another working directory. */
function problemWith(entry: string, location: Location | undefined): string | undefined {
  if (location && filesAt(location).length > 0) return undefined;
  if (location) {
    const name = location.stem + (location.extensions.length === 1 ? location.extensions.join('') : '.*');
    return `names ${name.slice(0, 300)}, which does not exist as a file, so no settings are read from it`;
  }
  // Only the prefix is shown, because a server's URL may hold a password.
  const [, prefix] = /^(?:optional:)?(?!file:|classpath:|optional:)([a-z][\w-]{1,30}:)/.exec(entry) ?? [];
  return `names ${prefix ? `a ${prefix}` : 'a'} location that is not read, because sessiond imports only single YAML and .properties files. If it holds settings for Redis or sessions, set them in variables`;
}

function profileFileWarnings(path: string): string[] {
  const [, profile] = /^application-(.+)\.(?:ya?ml|properties)$/.exec(basename(path)) ?? [];
  const [base] = profile === undefined ? [] : filesAt(locationOfFolder(dirname(path)));
  return base === undefined
    ? []
    : [`${path} is read without ${base}. To read both, give that file and set SPRING_PROFILES_ACTIVE=${profile ?? ''}`];
}
