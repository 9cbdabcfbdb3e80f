#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import { checkForProduction } from '../settings/checks/consistency.js';
import { describeSettings, type Configuration } from '../settings/load.js';
import { loadWithDefaultStore } from './default-store.js';
import { addUser, listUsers, removeUser, type AddOptions } from './users.js';

const EXIT_FAILED = 1;
const EXIT_BAD_INPUT = 2;
/** Unlike the library, the server expects a users file, and so warns if there is none. */
const DEFAULTS = { users: { source: 'file' } };

function configurationOf(command: Command): Configuration {
  const { config, profile, port } = command.optsWithGlobals<{ config?: string; profile?: string; port?: string }>();
  const sources = { defaults: DEFAULTS, file: config, profile, port, environment: process.env };
  return loadWithDefaultStore(sources, command.name() === 'serve');
}

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };

const program = new Command('sessiond')
  .description('A distributed session server')
  .version(version)
  .option('--config <file>', 'the settings file: YAML, JSON or .properties')
  .option('--profile <name>', 'local or prod (prod when NODE_ENV is production)')
  .configureHelp({ showGlobalOptions: true })
  .exitOverride();

program
  .command('serve')
  .description('run the server')
  .option('--port <number>', 'the port to listen on')
  .action(async (_, command: Command) => {
    const configuration = configurationOf(command);
    const { serve } = await import('./serve.js');
    await serve(configuration);
  });

program
  .command('config')
  .description('check the settings and print the effective ones, with secrets masked')
  .action((_, command: Command) => {
    const { settings, profile, notes } = configurationOf(command);
    for (const note of notes) console.error(`sessiond: ${note}`);
    if (profile === 'prod') checkForProduction(settings, 'server');
    process.stdout.write(describeSettings(settings));
  });

program
  .command('doctor')
  .description(
    'try the store, the databases, the JWT keys and the OpenID provider, and say what is wrong and how to fix it',
  )
  .option('--json', 'print the findings as JSON')
  .action(async ({ json = false }: { json?: boolean }, command: Command) => {
    const { doctor } = await import('./doctor.js');
    if (!(await doctor(() => configurationOf(command), json))) process.exitCode = EXIT_FAILED;
  });

program
  .command('migrate')
  .description('bring the audit and session schemas up to date')
  .action(async (_, command: Command) => {
    const { settings } = configurationOf(command);
    const { migrate } = await import('./migrate.js');
    await migrate(settings);
  });

const users = program.command('users').description('edit the users file');
users
  .command('add <id>')
  .description('add a user, or update the one with this ID')
  .option('--name <name>', 'the name to show')
  .option('--role <role>', 'a role; repeat it for more', (role, roles?: string[]) => [...(roles ?? []), role])
  .option('--password-stdin', 'read the password from standard input; otherwise a new user gets a random one')
  .action((id: string, options: AddOptions, command: Command) =>
    addUser(configurationOf(command).settings, id, options),
  );
users
  .command('remove <id>')
  .description("remove a user; running servers end the user's sessions")
  .action((id: string, _, command: Command) => removeUser(configurationOf(command).settings, id));
users
  .command('list')
  .description("print each user's ID, name and roles")
  .action((_, command: Command) => listUsers(configurationOf(command).settings));

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  } else {
    console.error(`sessiond: ${reasonOf(error)}`);
    process.exitCode = error instanceof ConfigError ? EXIT_BAD_INPUT : EXIT_FAILED;
  }
}
