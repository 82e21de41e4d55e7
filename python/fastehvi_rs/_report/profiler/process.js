// A fitted Gaussian process. It mirrors src/process/kernel.rs and _optimiser/models/process.py.
"use strict";

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

const sameAs = (point) => (row) => point.every((x, j) => Math.abs(x - row[j]) < 1e-12);

/** Evaluates a broken line, continued straight past both ends. */
function brokenLine(x, knots, values) {
  let piece = 0;
  while (piece < knots.length - 2 && knots[piece + 1] < x) piece += 1;
  const slope = (values[piece + 1] - values[piece]) / (knots[piece + 1] - knots[piece]);
  return values[piece] + (x - knots[piece]) * slope;
}

/** Returns the function of the point that a regressor's data describes. */
function regressorOf(data) {
  if (data.kind === "offset") return (point) => Number(point[data.place] === data.level);
  if (data.kind === "curvature") {
    const square = (x, j) => Math.min(((x - 0.5) / data.widths[j]) ** 2, 1) - 1 / 12;
    return (point) => sum(point.map((x, j) => data.weights[j] * square(x, j)));
  }
  if (data.kind === "turn") {
    const beyond = (x) => Math.max(x - data.high, data.low - x, 0);
    return (point) => data.size * beyond(point[data.place]) ** 2;
  }
  const related = new Process(data.process);
  return (point) =>
    (related.mean(data.places.map((j) => point[j])) - data.centre) / data.process.scale;
}

class Process {
  constructor(data) {
    this.data = data;
    this.rates = data.axes.map((_, j) => Math.exp(-2 * data.logs[j]));
    [this.signal, this.noise] = data.logs.slice(-2).map(Math.exp);
    const kinds = { number: 0, category: 1, regressor: 2, effect: 3, group: 5 };
    this.kinds = data.axes.map((axis) => (Array.isArray(axis) ? 4 : kinds[axis]));
    this.regressors = data.regressors.map(regressorOf);
    this.known = data.points.map((point) => this.inputs(point));
    this.root = null;
  }

  inputs(anywhere) {
    const [least, greatest] = this.data.extent;
    const point = least.map((low, j) => Math.min(Math.max(anywhere[j], low), greatest[j]));
    const context = Array.from(
      { length: this.data.context },
      (_, k) => anywhere[point.length + k] ?? 0,
    );
    const regressors = this.regressors.map((regressor, k) =>
      regressor(point) - this.data.centres[k]
    );
    return Float64Array.from([
      ...point,
      ...this.data.copies.map(([j, factor, shift]) => point[j] * factor - shift),
      ...context,
      ...regressors,
    ]);
  }

  covariance(a, b) {
    let [square, mismatch, linear] = [0, 0, 0];
    for (let j = 0; j < a.length; j += 1) {
      const kind = this.kinds[j];
      if (kind === 0) {
        square += this.rates[j] * (a[j] - b[j]) * (a[j] - b[j]);
      } else if (kind === 2) {
        linear += this.rates[j] * a[j] * b[j];
      } else if (kind === 3) {
        const apart = Math.min(Math.abs(a[j] - b[j]), 1);
        linear += this.rates[j] * (1 - apart) ** 4 * (1 + 4 * apart);
      } else if (kind === 5) {
        linear += a[j] === b[j] && a[j] !== 0 ? this.rates[j] : 0;
      } else if (a[j] !== b[j]) {
        mismatch += 0.5 * this.rates[j] * (kind === 1 ? 1 : this.data.axes[j][a[j]][b[j]]);
      }
    }
    const distance = Math.sqrt(5 * square);
    const matern = (1 + distance + (5 * square) / 3) * Math.exp(-distance - mismatch);
    return this.signal * matern + linear;
  }

  /** Solves for the first `count` entries of `row` in place, by the Cholesky factor. */
  whiten(row, count) {
    let length = 0;
    for (let i = 0; i < count; i += 1) {
      const factors = this.root[i];
      let rest = row[i];
      for (let k = 0; k < i; k += 1) rest -= factors[k] * row[k];
      row[i] = rest / factors[i];
      length += row[i] * row[i];
    }
    return length;
  }

  factorise() {
    this.root = [];
    this.known.forEach((inputs, i) => {
      const row = new Float64Array(i + 1).map((_, k) => this.covariance(inputs, this.known[k]));
      const rest = row[i] + (this.data.noises[i] ?? this.noise) - this.whiten(row, i);
      row[i] = Math.sqrt(Math.max(rest, 1e-12));
      this.root.push(row);
    });
  }

  meanFrom(inputs, covariances) {
    const { expectedSlopes, priorMean, scale, weights } = this.data;
    const first = inputs.length - expectedSlopes.length;
    const expected = sum(expectedSlopes.map((slope, k) => slope * inputs[first + k]));
    return priorMean + scale * (expected + sum(weights.map((w, i) => w * covariances[i])));
  }

  mean(point) {
    const inputs = this.inputs(point);
    return this.meanFrom(inputs, this.known.map((other) => this.covariance(inputs, other)));
  }

  /** Returns the mean and the deviation of the next measurement, in modelled units. */
  predict(point) {
    // Its own results may not be among the points.
    const listed = this.data.listed.find(sameAs(point.slice(0, this.data.extent[0].length)));
    if (listed) return listed.slice(-2);
    if (!this.root) this.factorise();
    const inputs = this.inputs(point);
    const row = Float64Array.from(this.known, (other) => this.covariance(inputs, other));
    const mean = this.meanFrom(inputs, row);
    const variance = Math.max(this.covariance(inputs, inputs) - this.whiten(row, row.length), 0);
    const isReal = this.data.fidelities.every(([j, real]) => Math.abs(point[j] - real) <= 1e-9);
    const common = this.data.scale * Math.sqrt(variance + this.noise);
    return [mean, Math.hypot(common, this.data.ownNoises[isReal ? 0 : 1])];
  }

  raw(modelled) {
    return this.data.warp ? brokenLine(modelled, this.data.warp[1], this.data.warp[0]) : modelled;
  }
}

/** A process that also takes the readings of proxies. It mirrors _optimiser/models/informed.py. */
class Informed extends Process {
  constructor(data) {
    super(data);
    this.readers = data.proxies.map((proxy) => new Process(proxy.process));
  }

  /** `stretches` are factors on the doubt about each reading that was not taken. */
  predict(point, stretches = []) {
    const isSame = (row) =>
      point.every((x, j) => this.data.conditions.includes(j) || Math.abs(x - row[j]) < 1e-12);
    const readings = this.data.proxies.map(({ recipes, values, isCarriedOver }, k) => {
      const [place, reader] = [recipes.findIndex(isSame), this.readers[k]];
      if (place < 0) return reader.predict(point);
      return [values[place] + (isCarriedOver ? reader.mean(point) : 0), 0];
    });
    const isUnread = readings.some(([, doubt]) => doubt > 0);
    const group = isUnread ? this.data.unread.findIndex(isSame) + 1 : 0;
    const located = [...point, ...readings.map(([value]) => value), ...(group ? [group] : [])];
    const [mean, std] = super.predict(located);
    const doubts = readings.map(([value, doubt], k) => {
      const { doubts: [values, sizes], weight } = this.data.proxies[k];
      const ofShape = brokenLine(
        Math.min(Math.max(value, values[0]), values.at(-1)),
        values,
        sizes,
      );
      return group ? 0 : weight * Math.hypot(doubt * (stretches[k] ?? 1), ofShape || 0);
    });
    return [mean, Math.hypot(std, ...doubts)];
  }
}
