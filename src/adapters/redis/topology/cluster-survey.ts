import { SHARD_COUNT } from '../../../domain/shard.js';
import type { Address } from '../drivers/driver.js';
import { slotOf } from '../keys.js';
import type { Survey, View } from './survey.js';

const MAX_PEERS = 8;

/** CLUSTER NODES, unlike CLUSTER SLOTS, gives the epochs that tell a stale view from a fresh one. */
export const surveyCluster: Survey = async (connection, asked) =>
  parseClusterNodes((await connection.send(['CLUSTER', 'NODES'])) as string, asked);

/** Each line is: id, ip:port@bus-port[,hostname], flags, master, ping, pong, epoch, link, then slots and ranges. */
export function parseClusterNodes(text: string, asked: Address): View {
  const nodes = text
    .trim()
    .split('\n')
    .sort()
    .map((line) => {
      const [, endpoint = '', flags = '', , , , epoch, , ...slots] = line.split(' ');
      const ranges = slots.filter((slot) => !slot.startsWith('[')).map((slot) => slot.split('-').map(Number));
      return { address: parseEndpoint(endpoint, asked), flags: flags.split(','), epoch: Number(epoch), ranges };
    })
    .filter(({ flags }) => !flags.includes('noaddr') && !flags.includes('handshake'));

  const ownerOf = (slot: number): (typeof nodes)[number] | undefined =>
    nodes.find(({ ranges }) => ranges.some(([first = NaN, last = first]) => first <= slot && slot <= last));
  return {
    claims: Array.from({ length: SHARD_COUNT }, (_, shard) => ownerOf(slotOf(shard))),
    peers: nodes
      .filter(({ flags }) => !flags.includes('fail'))
      .slice(0, MAX_PEERS)
      .map(({ address }) => address),
  };
}

function parseEndpoint(endpoint: string, asked: Address): Address {
  const [, ip, port, hostname] = /^(.*):(\d+)@\d+(?:,([^,]*))?/.exec(endpoint) ?? [];
  // A node that has met no other does not know its own address.
  return { host: [hostname, ip].find(Boolean) ?? asked.host, port: Number(port) };
}
