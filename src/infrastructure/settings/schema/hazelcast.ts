import { maskNodes } from '../urls/redis-addresses.js';
import { setting } from './setting.js';
import { listOf, text, textThat } from './value-parsers.js';

const member = textThat('host or host:port', (address) => {
  const [, host, port = '5701'] = /^([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?$/i.exec(address) ?? [];
  return host !== undefined && Number(port) > 0 && Number(port) <= 65_535;
});

export const hazelcast = {
  members: setting(
    { ...listOf(member), mask: maskNodes },
    [],
    'The addresses of one or more members of the Hazelcast cluster that holds the sessions. The client finds the ' +
      'other members through them.',
  ),
  clusterName: setting(
    text,
    'dev',
    "The cluster's name, which must equal `cluster-name` in the members' configuration.",
  ),
};
