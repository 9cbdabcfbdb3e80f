import { Counter, Gauge, Registry, type Metric } from 'prom-client';
import type { Metrics, MetricsSnapshot } from '../../application/ports/telemetry/metrics.js';
import { Distribution, type Series } from './distribution.js';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5];
const BYTES = [128, 512, 2048, 8192, 32_768, 65_536, 262_144];

/** Each instance has its own registry, so several nodes and the application's own metrics can share one process. */
export class PrometheusMetrics implements Metrics {
  private readonly registry = new Registry();
  private readonly logins = this.counter('sessiond_logins_total', 'Logins on this node.', 'outcome');
  private readonly validations = this.counter('sessiond_validations_total', 'Tokens checked on this node.', 'outcome');
  private readonly endings = this.counter(
    'sessiond_sessions_ended_total',
    'Signed-in sessions that this node ended.',
    'reason',
  );
  private readonly storeErrors = this.counter(
    'sessiond_store_errors_total',
    'Calls to the session store that failed or timed out.',
  );
  private readonly auditEvents = this.counter(
    'sessiond_audit_events_total',
    'Events that this node took to the audit log.',
    'outcome',
  );
  private readonly unreadableRecords = this.counter(
    'sessiond_unreadable_records_total',
    'Stored records that were damaged or of a later format when this node read them.',
    'kind',
  );
  private readonly rateLimitExceeded = this.counter(
    'websocket_ratelimit_exceeded_total',
    'SENDs dropped by the rate limit.',
  );
  private readonly requests = this.histogram(
    'sessiond_http_request_duration_seconds',
    'Time to answer a request.',
    SECONDS,
  );
  private readonly requestsByRoute = new Map<string, Map<number, Series>>();
  private readonly storeCalls = this.histogram(
    'sessiond_store_call_duration_seconds',
    'Time of a call to the session store, with its retries.',
    SECONDS,
  ).series();
  private readonly messages = this.histogram(
    'websocket_messages_size_bytes',
    "The bodies of clients' SENDs.",
    BYTES,
  ).series();

  constructor() {
    // Start these series at 0. Prometheus's `increase()` misses the first value of a new series, and an alert must fire
    // on a single rejected event.
    for (const outcome of ['written', 'rejected', 'postponed']) this.audited(outcome, 0);
  }

  login(outcome: string): void {
    this.logins.inc({ outcome });
  }

  validation(outcome: string): void {
    this.validations.inc({ outcome });
  }

  ending(reason: string): void {
    this.endings.inc({ reason });
  }

  request(route: string, status: number, seconds: number): void {
    let byStatus = this.requestsByRoute.get(route);
    if (!byStatus) this.requestsByRoute.set(route, (byStatus = new Map<number, Series>()));
    let series = byStatus.get(status);
    if (!series) byStatus.set(status, (series = this.requests.series({ route, status })));
    series.observe(seconds);
  }

  storeCall(succeeded: boolean, seconds: number): void {
    this.storeCalls.observe(seconds);
    if (!succeeded) this.storeErrors.inc();
  }

  audited(outcome: string, count: number): void {
    this.auditEvents.inc({ outcome }, count);
  }

  socketMessage(bytes: number): void {
    this.messages.observe(bytes);
  }

  socketRateExceeded(): void {
    this.rateLimitExceeded.inc();
  }

  unreadableRecord(kind: string): void {
    this.unreadableRecords.inc({ kind });
  }

  /** Omits any metric that is missing from the snapshot, because reporting zero would be misleading. */
  render({ sessions, backlog, sockets, mostSocketsOfOneUser, droppedLogLines }: MetricsSnapshot): Promise<string> {
    const snapshotRegistry = new Registry();
    const addMetric = (
      MetricClass: typeof Gauge | typeof Counter,
      name: string,
      help: string,
      value: number | undefined,
    ): void => {
      if (value !== undefined) new MetricClass({ name, help, registers: [snapshotRegistry] }).inc(value);
    };
    addMetric(Gauge, 'sessiond_store_up', 'Whether the store answered this scrape.', Number(sessions !== undefined));
    addMetric(Gauge, 'sessiond_sessions_active', 'Signed-in sessions, on all nodes.', sessions);
    addMetric(Gauge, 'sessiond_audit_backlog', 'Events waiting for the audit log, from all nodes.', backlog?.waiting);
    addMetric(
      Counter,
      'sessiond_audit_dropped_total',
      'Events lost to a full backlog, from all nodes.',
      backlog?.dropped,
    );
    addMetric(Counter, 'sessiond_log_dropped_lines_total', 'Log lines that could not be written.', droppedLogLines);
    addMetric(Gauge, 'websocket_sessions_active', 'Signed-in sockets on this node.', sockets);
    addMetric(
      Gauge,
      'websocket_sessions_per_user_max',
      'The most sockets that one user has on this node.',
      mostSocketsOfOneUser,
    );
    addMetric(Gauge, 'process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss());
    addMetric(Gauge, 'nodejs_heap_size_used_bytes', 'The JavaScript heap in use.', process.memoryUsage().heapUsed);
    const { user, system } = process.cpuUsage();
    addMetric(Counter, 'process_cpu_seconds_total', 'User and system CPU time.', (user + system) / 1e6);
    return Registry.merge([this.registry, snapshotRegistry]).metrics();
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  private histogram(name: string, help: string, bounds: number[]): Distribution {
    const distribution = new Distribution(name, help, bounds);
    this.registry.registerMetric(distribution as unknown as Metric);
    return distribution;
  }
}
