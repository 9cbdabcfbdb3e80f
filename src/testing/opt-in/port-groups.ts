import assert from 'node:assert/strict';
import type { Storage } from '../../application/ports/storage/storage.js';
import { contract, type Cases, type Open, type RegisterTest } from '../contract.js';

export type Ports = Omit<Storage, 'health' | 'close'>;
export type PortName = keyof Ports;

/** A suite that covers several ports. If `ports` is given, it registers only the tests that need no other port. */
export type MultiPortContract<Subject> = (it: RegisterTest, open: Open<Subject>, ports?: readonly PortName[]) => void;

/** Cases, and the ports that they use. */
export interface CaseGroup<Subject> {
  readonly needs: readonly PortName[];
  readonly cases: Cases<Subject>;
}

export function multiPortContract<Given, Subject extends Given>(
  groups: readonly CaseGroup<Subject>[],
): MultiPortContract<Given> {
  return (it, open, ports) => {
    const chosen = groups.filter(({ needs }) => needs.every((port) => ports?.includes(port) ?? true));
    assert.ok(chosen.length > 0, `This suite has no test that needs only these ports: ${String(ports)}`);
    for (const { cases } of chosen) contract(cases)(it, open as Open<Subject>);
  };
}
