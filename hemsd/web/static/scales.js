// From values to pixels and colours.

const HUES = 6;

/** The class that gives the appliance at this place in the settings its colour in the picture. */
export const hue = (place) => `hue-${Math.max(0, place) % HUES}`;

export function scale(low, high, from, to) {
  return (value) => Math.round((from + ((value - low) / (high - low || 1)) * (to - from)) * 10) / 10;
}

/** Round values that cover `low` to `high` in at most about this many steps, and the decimals that tell them apart. */
export function axis(low, high, steps) {
  const rough = (high - low || Math.abs(high) || 1) / steps;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9);
  const last = Math.max(first + 1, Math.ceil(high / step - 1e-9));
  return {
    low: first * step,
    high: last * step,
    ticks: Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step),
    decimals: Math.min(8, Math.max(0, -Math.floor(Math.log10(step) + 1e-9))),
  };
}

/** An axis that ends with the values, which leaves them the whole height. */
export function tightAxis(low, high, steps) {
  const round = axis(low, high, steps);
  const slack = (high - low) * 1e-6;
  const ticks = round.ticks.filter((tick) => low - slack <= tick && tick <= high + slack);
  return low < high ? { ...round, low, high, ticks } : round;
}
