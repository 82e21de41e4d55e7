// Elements and small SVG plots. Users' text only ever becomes a text node or an attribute's value.

const [WIDTH, LEFT, MARGIN, BOTTOM] = [300, 52, 10, 20];

function element(tag, attributes = {}, ...children) {
  const isDrawn = ["svg", "path", "circle", "text", "title"].includes(tag);
  // The parser knows SVG's namespace, so the page need not name an address.
  element.svg ??= new DOMParser().parseFromString("<svg>", "text/html").body.firstChild;
  const node = isDrawn
    ? document.createElementNS(element.svg.namespaceURI, tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const shown = (number, digits = 4) => String(Number(number.toPrecision(digits)));

/** Returns the least and the greatest of some numbers, which are never the same. */
function extent(numbers) {
  const finite = numbers.filter(Number.isFinite);
  const [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const margin = low < high ? 0 : Math.abs(low) / 20 || 1;
  return [low - margin, high + margin];
}

/** Returns round numbers, about `count` steps apart, that enclose two ends. */
function roundTicks([low, high], count = 3) {
  const rough = (high / count - low / count) || 1;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 2.5, 5, 10].find((factor) => factor * unit >= rough * (1 - 1e-9));
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  const length = Number.isFinite(last - first) ? Math.max(last - first, 1) + 1 : 2;
  return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(12)));
}

/** An axis that runs from the first to the last of some round `ticks`. */
const scaleOf = (ticks) => ({
  ends: [ticks[0], ticks.at(-1)],
  ticks: ticks.map((tick) => [tick, shown(tick, 7)]),
});

const shortened = (label) => (label.length > 16 ? `${label.slice(0, 15)}…` : label);

/** A plot's axes. Each has `ends`, and `ticks` as pairs of a place and a label. */
class Frame {
  constructor(height, across, up, width = WIDTH) {
    const longest = (axis) => Math.max(...axis.ticks.map(([, label]) => shortened(label).length));
    const isSlanted = 6.5 * longest(across) * across.ticks.length > width - LEFT;
    const left = Math.max(LEFT, 6.5 * longest(up) + 6);
    const [floor, right] = [height - BOTTOM, width - MARGIN];
    this.size = [width, height + (isSlanted ? 5 * longest(across) : 0)];
    const share = ({ ends }, value) => (value - ends[0]) / (ends[1] - ends[0]);
    this.x = (x) => left + 6 + share(across, x) * (right - left - 12);
    this.y = (y) => floor - 6 - share(up, y) * (floor - 6 - MARGIN);
    const label = (words, attributes) =>
      element("text", attributes, shortened(words), element("title", {}, words));
    const below = (x) =>
      isSlanted
        ? { transform: `translate(${x + 4},${floor + 9}) rotate(-50)`, "text-anchor": "end" }
        : { x, y: height - 5, "text-anchor": "middle" };
    const grid = up.ticks.map(([y]) => `M${left},${this.y(y)}H${width}`).join("");
    const marks = across.ticks.map(([x]) => `M${this.x(x)},${floor}v3`).join("");
    this.parts = [
      element("path", { class: "grid", d: grid }),
      element("path", { class: "axis", d: `M${left},0V${floor}H${width}${marks}` }),
      ...up.ticks.map(([y, words]) =>
        label(words, { class: "up", x: left - 3, y: this.y(y) + 4, "text-anchor": "end" })
      ),
      ...across.ticks.map(([x, words]) => label(words, { class: "across", ...below(this.x(x)) })),
    ];
  }

  /** Puts the parts into an SVG element, in place of what it has. */
  drawInto(svg) {
    svg.setAttribute("viewBox", `0 0 ${this.size.join(" ")}`);
    svg.replaceChildren(...this.parts);
  }

  path(points, kind) {
    const steps = points.filter((point) => point.every(Number.isFinite));
    const d = steps.map(([x, y], i) => `${i ? "L" : "M"}${this.x(x)},${this.y(y)}`).join("");
    this.parts.push(element("path", { class: kind, d }));
  }

  dot(x, y, kind, title = "") {
    const isDrawn = Number.isFinite(x) && Number.isFinite(y);
    const place = isDrawn ? { cx: this.x(x), cy: this.y(y), r: kind === "level" ? 2.5 : 5 } : {};
    this.parts.push(element("circle", { class: kind, ...place }, element("title", {}, title)));
    return this.parts.at(-1);
  }
}

/** A feature's axis. A number runs from 0 to 1 on it, and a category has a place for each level. */
function axisOf(campaign, j) {
  const { levels, low, high, floor } = campaign.data.features[j];
  if (levels) return { ends: [-0.5, levels.length - 0.5], ticks: [...levels.entries()] };
  const powers = (from) =>
    Array.from({ length: 30 }, (_, k) => 10 ** (Math.ceil(Math.log10(from)) + k));
  let ticks = (floor ? powers(low > 0 ? low : floor) : roundTicks([low, high], 4))
    .filter((x) => low <= x && x <= high * (1 + 1e-9));
  ticks = ticks.length < 2
    ? [low, high]
    : ticks.filter((_, k) => k % Math.ceil(ticks.length / 6) === 0);
  return { ends: [0, 1], ticks: ticks.map((x) => [campaign.shareOf(j, x), shown(x, 7)]) };
}

/** Returns the settings at which to draw a feature. */
function settingsOf(campaign, j, count) {
  const { levels } = campaign.data.features[j];
  if (levels) return [...levels.keys()];
  return [
    ...new Set(Array.from({ length: count }, (_, i) => campaign.valueAt(j, i / (count - 1)))),
  ];
}

const placeOf = (campaign, j, value) =>
  campaign.data.features[j].levels ? value : campaign.shareOf(j, value);

/** Returns a menu of some names, and the label that holds it. */
function menu(id, label, names) {
  const options = names.map((name, value) => element("option", { value }, name));
  const select = element("select", { id }, ...options);
  return [select, element("label", {}, `${label} `, select)];
}
