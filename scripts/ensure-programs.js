// Installs the programs that the tests start, if that is possible without a password. Otherwise prints the command.
import { spawnSync } from 'node:child_process';
import {
  aptCommand,
  CONDA_PACKAGES,
  findProgram,
  installCommand,
  JAVA_PACKAGES,
  MICROMAMBA_ARGS,
  PACKAGES,
} from './programs.js';

const fromDebian = { ...PACKAGES, ...(process.argv[2] === 'java' && JAVA_PACKAGES) };
const missing = (packages) => Object.keys(packages).filter((name) => !findProgram(name));
const succeeds = (command, stdio) => spawnSync(command, { shell: true, stdio }).status === 0;

if (missing(fromDebian).length > 0 && findProgram('apt-get')) {
  const isRoot = process.getuid?.() === 0;
  if (isRoot || succeeds('sudo -n true', 'ignore')) {
    // RUNLEVEL and SYSTEMD_OFFLINE tell apt not to start the services that the packages install.
    const asRoot = `${isRoot ? '' : 'sudo -n '}env DEBIAN_FRONTEND=noninteractive RUNLEVEL=1 SYSTEMD_OFFLINE=1`;
    const install = aptCommand(missing(fromDebian));
    console.log(`The tests need ${missing(fromDebian).join(', ')}. Installing with: ${install}`);
    succeeds(`${asRoot} apt-get update -qq; ${asRoot} ${install}`, ['ignore', 'ignore', 'inherit']);
  }
}

if (missing(CONDA_PACKAGES).length > 0 && findProgram('micromamba')) {
  const names = missing(CONDA_PACKAGES);
  console.log(`The tests need ${names.join(', ')}. Installing with: ${installCommand(names)}`);
  spawnSync(findProgram('micromamba'), MICROMAMBA_ARGS, { stdio: ['ignore', 'ignore', 'inherit'] });
}

const stillMissing = missing({ ...fromDebian, ...CONDA_PACKAGES });
if (stillMissing.length > 0) {
  console.warn(`Suites that need ${stillMissing.join(', ')} will be skipped. Run: ${installCommand(stillMissing)}`);
}
