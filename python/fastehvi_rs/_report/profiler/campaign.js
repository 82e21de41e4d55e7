// Designs, their rules and their predictions. A design has a number for each feature; for a
// category, that of its level. It mirrors _optimiser/space and _optimiser/models/warps.py.

const clip = (x, low, high) => Math.min(Math.max(x, low), high);

/** The standard normal distribution function, by Marsaglia's series. */
function normalBelow(z) {
  if (Math.abs(z) > 8) return Number(z > 0);
  let [total, term] = [z, z];
  for (let k = 3; total + term !== total; k += 2) total += term *= (z * z) / k;
  return clip(0.5 + (total * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI), 0, 1);
}

function moments(values) {
  const mean = sum(values) / values.length;
  return { mean, std: Math.sqrt(sum(values.map((x) => (x - mean) ** 2)) / values.length) };
}

const ARITHMETIC = {
  "+": (...terms) => sum(terms),
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "**": (a, b) => a ** b,
  "-": (a) => -a,
  count: (...terms) => terms.filter((x) => x !== 0).length,
  and: (...truths) => Number(truths.every(Boolean)),
  or: (...truths) => Number(truths.some(Boolean)),
  not: (truth) => Number(!truth),
};

// For each comparison, whether it holds below equality, at it, and above it.
const COMPARISONS = { "<": "100", "<=": "110", "=": "010", "!=": "101", ">": "001", ">=": "011" };

function evaluate({ kind, value, parts }, design) {
  if (kind === "number") return value;
  if (kind === "feature") return design[value];
  const terms = parts.map((part) => evaluate(part, design));
  if (!(kind in COMPARISONS)) return (ARITHMETIC[kind] ?? Math[kind])(...terms);
  const size = (part) =>
    "+-".includes(part.kind) ? sum(part.parts.map(size)) : Math.abs(evaluate(part, design));
  const lead = terms[0] - terms[1];
  const side = Math.abs(lead) <= 1e-11 * sum(parts.map(size)) && isFinite(lead)
    ? 0
    : Math.sign(lead);
  return Number(COMPARISONS[kind][side + 1] === "1");
}

class Campaign {
  constructor(data) {
    this.data = data;
    this.processes = data.outcomes.map((outcome) =>
      outcome.process && new (outcome.process.proxies ? Informed : Process)(outcome.process)
    );
  }

  /** Returns a feature's coordinate in the models' space. */
  coordinate(j, value) {
    const { levels, floor, span } = this.data.features[j];
    if (levels) return value;
    return ((floor ? Math.log(value > 0 ? value : floor) : value / 2) - span[0]) / span[1];
  }

  /** Returns a design in the models' space. A feature that does not apply lies at its rest. */
  point(design) {
    const point = design.map((value, j) => this.coordinate(j, value));
    for (const { feature, applies, rest } of this.data.conditions) {
      if (!evaluate(applies, design)) point[feature] = rest;
    }
    return point.filter((_, j) => this.data.features[j].isAxis);
  }

  /** Returns the value that lies this share of the way through a number's range. */
  valueAt(j, share) {
    const { low, high, floor, step } = this.data.features[j];
    if (share <= 0 || share >= 1) return share <= 0 ? low : high;
    const start = low > 0 ? low : floor;
    const value = floor ? start * (high / start) ** share : low + share * (high - low);
    const stepped = step ? low + Math.round((value - low) / step) * step : value;
    const digits = floor ? 4 : 4 + Math.ceil(Math.log10(1 + Math.abs(value) / (high - low)));
    return clip(Number(stepped.toPrecision(step ? 12 : Math.min(digits, 15))), low, high);
  }

  shareOf(j, value) {
    const { low, high } = this.data.features[j];
    const [start, end, at] = [low, high, value].map((x) => this.coordinate(j, x));
    return (at - start) / (end - start);
  }

  /** Returns the design with one feature changed. Parts of a mixture not `held` keep their ratios. */
  changed(design, j, value, held = j) {
    const [result, { features, mixtures }] = [[...design], this.data];
    result[j] = value;
    for (const { parts, total } of mixtures.filter((mixture) => mixture.parts.includes(j))) {
      let free = parts.filter((k) => k !== j && k !== held);
      while (free.length) {
        const shared = sum(free.map((k) => result[k]));
        const room = total - sum(parts.map((k) => result[k])) + shared;
        for (const k of free) {
          result[k] = shared > 0 ? (result[k] * room) / shared : room / free.length;
        }
        const within = (k) => clip(result[k], features[k].low, features[k].high);
        const stuck = free.filter((k) => within(k) !== result[k]);
        for (const k of stuck) result[k] = within(k);
        free = stuck.length ? free.filter((k) => !stuck.includes(k)) : [];
      }
      const rest = total - sum(parts.map((k) => result[k]));
      if (Math.abs(rest) > 1e-12 * Math.abs(total)) result[j] += rest; // The others can go no further.
    }
    return result;
  }

  /** Returns the texts of the rules that a design breaks. */
  broken(design) {
    const sums = this.data.sums.filter(({ weights, low, high }) => {
      const terms = weights.map((weight, j) => weight * design[j]);
      const slack = 1e-11 * sum(terms.map(Math.abs));
      return sum(terms) < low - slack || sum(terms) > high + slack;
    });
    const others = this.data.rules.filter((rule) => !evaluate(rule.condition, design));
    return [...new Set([...sums, ...others].map((rule) => rule.text))];
  }

  /** Returns what `Campaign.predict` does for an outcome; null if only a pool lists it. */
  predict(outcome, design) {
    const { formula, limits, multiples, stretches } = this.data.outcomes[outcome];
    const process = this.processes[outcome];
    if (this.data.outcomes[outcome].derived) return this.derive(outcome, design);
    if (!process) {
      const mean = formula && evaluate(formula, design);
      return formula ? { mean, std: 0, low: mean, high: mean } : null;
    }
    const [centre, spread] = this.modelled(outcome, design);
    const at = (multiple, unit) => clip(process.raw(centre + unit * multiple), ...limits);
    const reach = stretches.length ? this.modelled(outcome, design, stretches)[1] : spread;
    const [low, high] = multiples.map((multiple) => at(multiple, reach));
    if (process.data.isVerdict) {
      const mean = normalBelow((centre - 0.5) / spread);
      return { mean, std: Math.sqrt(mean * (1 - mean)), low: mean, high: mean };
    }
    return { ...moments(this.data.quantiles.map((z) => at(z, spread))), low, high };
  }

  /** Returns the mean and the deviation of the next measurement, in modelled units. */
  modelled(outcome, design, stretches) {
    const [centre, within] = this.processes[outcome].predict(this.point(design), stretches);
    const { blockSpread, measurable, offScaleDoubt } = this.processes[outcome].data;
    const beyond = centre - clip(centre, ...measurable);
    return [centre, Math.hypot(within, blockSpread, offScaleDoubt * beyond)];
  }

  /** Predicts an outcome from draws of its parts. It mirrors _optimiser/models/derived.py. */
  derive(outcome, design) {
    const { derived, limits, multiples } = this.data.outcomes[outcome];
    if (derived.isListed) return null;
    const beliefs = derived.parts.map((part) => this.modelled(part, design));
    const draws = derived.normals.map((normals) => {
      const drawn = derived.columns.map((part) => {
        const k = derived.parts.indexOf(part);
        if (k < 0) return 0;
        const value = this.processes[part].raw(beliefs[k][0] + beliefs[k][1] * normals[k]);
        return clip(value, ...derived.limits[k]);
      });
      const value = evaluate(derived.formula, [...design, ...drawn]);
      return Math.abs(value) <= 1e150 ? value : derived.typical;
    }).sort((a, b) => a - b);
    const places = draws.map((_, i) => i / (draws.length - 1));
    const [low, high] = multiples.map((z) =>
      clip(brokenLine(normalBelow(z), places, draws), ...limits)
    );
    const { mean, std } = moments(draws);
    return {
      ...moments(this.data.quantiles.map((z) => clip(mean + std * z, ...limits))),
      low,
      high,
    };
  }
}
