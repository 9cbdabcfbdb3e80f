import type { MetricValueWithName } from 'prom-client';

type Labels = Readonly<Record<string, string | number>>;

/** The observations of one series. */
export class Series {
  sum = 0;
  /** One for each bound, and a last one for what is above them all. */
  readonly counts: number[];

  constructor(
    private readonly bounds: readonly number[],
    readonly labels: Labels,
  ) {
    this.counts = Array<number>(bounds.length + 1).fill(0);
  }

  observe(value: number): void {
    let bucket = 0;
    while (value > (this.bounds[bucket] ?? Infinity)) bucket++;
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1;
    this.sum += value;
  }
}

/** A histogram for prom-client's registry. The library's own checks and hashes the labels of every observation. */
export class Distribution {
  readonly type = 'histogram';
  private readonly all: Series[] = [];

  constructor(
    readonly name: string,
    readonly help: string,
    private readonly bounds: readonly number[],
  ) {}

  /** The caller keeps the series, and asks only once for the same labels. */
  series(labels: Labels = {}): Series {
    const series = new Series(this.bounds, labels);
    this.all.push(series);
    return series;
  }

  get(): { name: string; help: string; type: string; values: MetricValueWithName<string>[] } {
    const { name, help, type } = this;
    const values = this.all.flatMap(({ labels, counts, sum }) => {
      let total = 0;
      const buckets = counts.map((count, index) => ({
        metricName: `${name}_bucket`,
        labels: { le: this.bounds[index] ?? '+Inf', ...labels },
        value: (total += count),
      }));
      return [
        ...buckets,
        { metricName: `${name}_sum`, labels, value: sum },
        { metricName: `${name}_count`, labels, value: total },
      ];
    });
    return { name, help, type, values };
  }
}
