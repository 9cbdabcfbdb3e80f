// Preloaded into a node whose time of day should be wrong by SKEW_MS.
const RealDate = Date;
const now = () => RealDate.now() + Number(process.env.SKEW_MS);

globalThis.Date = class extends RealDate {
  static now = now;
  constructor(...args) {
    super(...(args.length > 0 ? args : [now()]));
  }
};
