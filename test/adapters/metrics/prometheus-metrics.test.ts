import { PrometheusMetrics } from '../../../src/adapters/metrics/prometheus-metrics.js';
import { metricsContract } from '../../../src/testing/index.js';

describe('Prometheus metrics', () => {
  metricsContract(it, () => ({ metrics: new PrometheusMetrics() }));
});
