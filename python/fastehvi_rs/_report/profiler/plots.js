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

/** Axes, which are labelled at their ends. */
class Frame {
  constructor(height, xs, ys, xLabels = xs.map((x) => shown(x))) {
    const [floor, right] = [height - BOTTOM, WIDTH - MARGIN];
    this.x = (x) => LEFT + 6 + ((x - xs[0]) / (xs[1] - xs[0])) * (right - LEFT - 6);
    this.y = (y) => floor - 6 - ((y - ys[0]) / (ys[1] - ys[0])) * (floor - 6 - MARGIN);
    const label = (words, x, y, anchor) => element("text", { x, y, "text-anchor": anchor }, words);
    this.parts = [
      element("path", { class: "axis", d: `M${LEFT},0V${floor}H${WIDTH}` }),
      ...ys.map((y) => label(shown(y), LEFT - 3, this.y(y) + 4, "end")),
      label(xLabels[0].slice(0, 20), LEFT, height - 5, "start"),
      label(xLabels[1].slice(0, 20), WIDTH, height - 5, "end"),
    ];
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
