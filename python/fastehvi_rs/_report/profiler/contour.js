// An outcome over any two features, with the others as they are set.

const [CONTOUR_POINTS, CONTOUR_SIZE] = [21, [420, 300]];

/** Returns the part of a polygon, with corners [x, y, value], whose values are at least `level`. */
function above(corners, level) {
  return corners.flatMap((from, i) => {
    const to = corners[(i + 1) % corners.length];
    const share = (level - from[2]) / (to[2] - from[2]);
    const crossing = from.map((start, k) => start + share * (to[k] - start));
    const crosses = (from[2] >= level) !== (to[2] >= level);
    return [...(from[2] >= level ? [from] : []), ...(crosses ? [crossing] : [])];
  });
}

const shade = (share) => `hsl(${200 + 15 * share} 65% ${94 - 64 * share}%)`;

class Contour {
  /** `features` and `outcomes` are the places of those on offer. `pick` takes a clicked design. */
  constructor(campaign, features, outcomes, pick, redraw) {
    Object.assign(this, { campaign, features, outcomes, pick });
    const names = features.map((j) => campaign.data.features[j].name);
    const menus = [
      menu("contour-outcome", "Contours of", outcomes.map((k) => campaign.data.outcomes[k].name)),
      menu("contour-x", "across", names),
      menu("contour-y", "up", names),
    ];
    this.menus = menus.map(([select]) => select);
    const numbers = [...features.keys()].filter((i) => !campaign.data.features[features[i]].levels);
    [this.menus[1].value, this.menus[2].value] = numbers.length > 1 ? numbers : [0, 1];
    this.menus[0].value = Math.max(
      outcomes.findIndex((k) => !campaign.data.outcomes[k].formula),
      0,
    );
    for (const select of this.menus) select.onchange = redraw;
    this.plot = element("svg", { id: "contour", role: "img", "aria-label": "contour plot" });
    this.key = element("p", { class: "aside key" });
    this.parts = [element("div", {}, ...menus.map((pair) => pair[1])), this.plot, this.key];
  }

  /** Returns the cells between some settings, each as two pairs of a place and a setting's number. */
  spans(j, settings) {
    const { levels } = this.campaign.data.features[j];
    if (levels) return settings.map((_, i) => [[i - 0.5, i], [i + 0.5, i]]);
    const places = settings.map((value) => this.campaign.shareOf(j, value));
    return places.slice(1).map((place, i) => [[places[i], i], [place, i + 1]]);
  }

  /** Draws it through a design, and yields wherever it may be interrupted. */
  *draw(design) {
    const { campaign } = this;
    const k = this.outcomes[this.menus[0].value];
    const sides = this.menus.slice(1).map((select) => this.features[select.value]);
    if (sides[0] === sides[1]) {
      this.plot.replaceChildren();
      return this.key.replaceChildren("Choose two different settings.");
    }
    const [xs, ys] = sides.map((j) => settingsOf(campaign, j, CONTOUR_POINTS));
    const grid = xs.map(() => []);
    for (const [i, x] of xs.entries()) {
      for (const y of ys) {
        const at = campaign.changed(campaign.changed(design, sides[0], x), sides[1], y, sides[0]);
        const isReached =
          Math.abs(at[sides[0]] - x) + Math.abs(at[sides[1]] - y) <= 1e-9 * Math.abs(x + y);
        const value = isReached ? campaign.predict(k, at).mean : NaN;
        grid[i].push({ at, value, isBarred: campaign.broken(at).length > 0 });
        yield;
      }
    }
    const levels = roundTicks(extent(grid.flat().map(({ value }) => value)), 7);
    const axes = sides.map((j) => axisOf(campaign, j));
    const height = Math.max(CONTOUR_SIZE[1], 14 * axes[1].ticks.length);
    const frame = new Frame(height, ...axes, Math.max(CONTOUR_SIZE[0], 16 * axes[0].ticks.length));
    const outline = (corners) =>
      `M${corners.map(([x, y]) => `${frame.x(x)},${frame.y(y)}`).join("L")}Z`;
    const [bands, targets] = [levels.slice(1).map(() => []), []];
    for (const [left, right] of this.spans(sides[0], xs)) {
      for (const [low, high] of this.spans(sides[1], ys)) {
        const around = [[left, low], [right, low], [right, high], [left, high]];
        const points = around.map(([x, y]) => grid[x[1]][y[1]]);
        const corners = around.map(([x, y], i) => [x[0], y[0], points[i].value]);
        if (!points.every(({ value }) => Number.isFinite(value))) continue;
        bands.forEach((band, i) => {
          const part = above(corners, i ? levels[i] : -Infinity);
          if (part.length) band.push(outline(part));
        });
        const isBarred = points.some((point) => point.isBarred);
        const target = element("path", {
          class: isBarred ? "barred" : "cell",
          d: outline(corners),
        });
        target.onclick = () => this.pick(points[0].at);
        targets.push(target);
      }
    }
    const fills = bands.map((_, i) => shade(i / Math.max(bands.length - 1, 1)));
    frame.parts.push(
      ...bands.map((band, i) => element("path", { d: band.join(""), fill: fills[i] })),
    );
    frame.parts.push(...targets);
    frame.dot(...sides.map((j) => placeOf(campaign, j, design[j])), "here");
    frame.drawInto(this.plot);
    const swatch = (fill, i) =>
      element(
        "span",
        {},
        element("strong", { style: `color:${fill}` }, "■"),
        ` ${shown(levels[i], 7)} to ${shown(levels[i + 1], 7)} `,
      );
    const hasBars = grid.flat().some(({ isBarred }) => isBarred);
    this.key.replaceChildren(...fills.map(swatch), hasBars ? "Grey breaks a rule." : "");
  }
}
