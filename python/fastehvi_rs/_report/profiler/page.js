// The profiler's controls, and what follows them.

const [SLIDER_STEPS, CURVE_POINTS, CURVE_HEIGHT, FRONT_HEIGHT] = [200, 21, 110, 240];

// Curves are drawn in slices of so many milliseconds, between which the page can respond.
const SLICE = 10;

/** Writes a value to the digits that its uncertainty warrants, as prediction.py does. */
function toPrecision(value, uncertainty) {
  if (!Number.isFinite(uncertainty)) return shown(value, 6);
  const places = 1 - Math.floor(Math.log10(Math.max(uncertainty, 1e-5 * Math.abs(value))));
  const rounded = Math.round(value * 10 ** places) / 10 ** places;
  return places > -6 && places < 7 ? (rounded + 0).toFixed(Math.max(places, 0)) : shown(rounded, 6);
}

class Profiler {
  constructor(section, data) {
    this.campaign = new Campaign(data);
    this.data = data;
    this.design = data.start;
    this.outcomes = data.outcomes.flatMap((
      _,
      k,
    ) => (this.campaign.predict(k, data.start) ? [k] : []));
    this.controls = data.features.flatMap((feature, j) => {
      const varies = feature.levels ? feature.levels.length > 1 : feature.low < feature.high;
      return feature.isAxis && varies ? [this.control(feature, j)] : [];
    });
    this.readout = element("div", { id: "readout", role: "status" });
    const help =
      "Change a setting to see its predictions. Four measurements in five should fall in the " +
      "brackets and bands.";
    if (this.controls.length > 1) {
      const [features, pick] = [this.controls.map(({ j }) => j), (design) => this.show(design)];
      const redraw = () => this.show(this.design, this.contour);
      this.contour = new Contour(this.campaign, features, this.outcomes, pick, redraw);
    }
    const views = [this.frontView(), this.contour?.parts ?? []].filter((parts) => parts.length);
    section.append(
      element("p", { class: "aside" }, help),
      this.readout,
      element("div", { class: "cards" }, ...this.controls.map((control) => control.card)),
      element("div", { class: "views" }, ...views.map((parts) => element("div", {}, ...parts))),
    );
    section.hidden = false;
    this.show(this.design, this.controls[0]);
  }

  control(feature, j) {
    const [id, control] = [`feature-${j}`, { j, feature }];
    const set = (value) => this.show(this.campaign.changed(this.design, j, value), control);
    if (feature.levels) {
      const options = feature.levels.map((level, value) => element("option", { value }, level));
      control.field = element("select", { id }, ...options);
      control.field.onchange = () => set(Number(control.field.value));
    } else {
      const steps = feature.step && Math.floor((feature.high - feature.low) / feature.step + 1e-9);
      const max = steps && !feature.floor ? Math.min(steps, SLIDER_STEPS) : SLIDER_STEPS;
      control.field = element("input", { id, type: "number", step: "any" });
      control.field.onchange = () =>
        set(
          Number.isFinite(control.field.valueAsNumber)
            ? control.field.valueAsNumber
            : this.design[j],
        );
      control.slider = element("input", { type: "range", min: 0, max, "aria-label": feature.name });
      control.slider.oninput = () => set(this.campaign.valueAt(j, control.slider.value / max));
    }
    const viewBox = `0 0 ${WIDTH} ${CURVE_HEIGHT}`;
    control.plots = this.outcomes.map((k) =>
      element("svg", {
        viewBox,
        role: "img",
        "aria-label": `${this.data.outcomes[k].name} along ${feature.name}`,
      })
    );
    const doubt = (words) => element("span", { class: "poor doubt" }, words);
    const poor = (
      i,
    ) => (this.data.outcomes[this.outcomes[i]].isPoor ? [" ", doubt("(poor model)")] : []);
    const plots = control.plots.flatMap((plot, i) => [
      element("p", { class: "aside" }, this.data.outcomes[this.outcomes[i]].name, ...poor(i)),
      plot,
    ]);
    const label = element("label", { for: id }, feature.name);
    control.card = element(
      "div",
      { class: feature.levels?.length > 16 ? "card wide" : "card" },
      label,
      control.field,
      control.slider ?? element("div", { class: "no-slider" }),
      ...plots,
      feature.confounding ? element("p", { class: "aside" }, doubt(feature.confounding)) : "",
    );
    return control;
  }

  frontView() {
    const { front, objectives, outcomes } = this.data;
    if (!front.length) return [];
    const summary = ({ run, texts }) => `${run}: ${texts.slice(0, objectives).join(", ")}`;
    const [picker, label] = menu("front-point", "Go to a point of the front", front.map(summary));
    this.picker = picker;
    picker.onchange = () => this.show(front[picker.value].design);
    if (objectives < 2) return [label];
    const names = outcomes.slice(0, objectives).map((outcome) => outcome.name);
    const menus = [menu("front-x", "Across", names), menu("front-y", "Up", names)];
    this.sides = menus.map(([select]) => select);
    this.sides[1].value = 1;
    for (const select of this.sides) select.onchange = () => this.show(this.design);
    this.frontPlot = element("svg", { id: "front", viewBox: `0 0 ${WIDTH} ${FRONT_HEIGHT}` });
    const key = element(
      "p",
      { class: "aside" },
      "Blue: the front; pick a point. Orange: these settings.",
    );
    return [element("div", {}, label, ...menus.map((pair) => pair[1])), this.frontPlot, key];
  }

  drawFront(predictions) {
    const sides = this.sides.map((select) => Number(select.value));
    const here = sides.map((k) => predictions[k]?.mean ?? NaN);
    const scales = sides.map((k) =>
      scaleOf(roundTicks(extent(this.data.front.map((point) => point.values[k])), 4))
    );
    const [frame, ends] = [new Frame(FRONT_HEIGHT, ...scales), scales.map((scale) => scale.ends)];
    for (const { run, design, values } of this.data.front) {
      frame.dot(...sides.map((k) => values[k]), "point", run).onclick = () => this.show(design);
    }
    const isWithin = here.every((x, i) => ends[i][0] <= x && x <= ends[i][1]);
    frame.dot(...here.map((x, i) => clip(x, ...ends[i])), isWithin ? "here" : "here beyond");
    frame.drawInto(this.frontPlot);
  }

  /** Works out one feature's curves, and yields wherever it may be interrupted. */
  *sweep(control) {
    const [{ campaign }, { j }] = [this, control];
    const designs = settingsOf(campaign, j, CURVE_POINTS)
      .map((value) => campaign.changed(this.design, j, value));
    const curves = this.outcomes.map(() => []);
    for (const [i, k] of this.outcomes.entries()) {
      for (const design of designs) {
        curves[i].push({ x: placeOf(campaign, j, design[j]), ...campaign.predict(k, design) });
        yield;
      }
    }
    control.curves = curves;
  }

  /** Draws the curves of some controls. All panels of an outcome have one scale. */
  drawCurves(controls, predictions) {
    for (const [i, k] of this.outcomes.entries()) {
      const points = this.controls.flatMap(({ curves }) => curves?.[i] ?? []);
      const heights = points.flatMap((at) => [at.low, at.high, at.mean]);
      const scale = scaleOf(roundTicks(extent([...this.data.outcomes[k].seen, ...heights])));
      for (const { j, feature, plots, curves } of controls) {
        const width = Math.max(WIDTH, 16 * (feature.levels?.length ?? 0));
        const frame = new Frame(CURVE_HEIGHT, axisOf(this.campaign, j), scale, width);
        const line = (key) => curves[i].map((at) => [at.x, at[key]]);
        if (feature.levels) {
          for (const { x, low, high, mean } of curves[i]) {
            frame.path([[x, low], [x, high]], "whisker");
            frame.dot(x, mean, "level", feature.levels[x]);
          }
        } else {
          frame.path([...line("low"), ...line("high").reverse()], "band");
          frame.path(line("mean"), "curve");
        }
        frame.dot(placeOf(this.campaign, j, this.design[j]), predictions[k].mean, "here");
        frame.drawInto(plots[i]);
      }
    }
  }

  /** Redraws all, beginning with the `active` control or the contours. It yields as `sweep` does. */
  *redraw(predictions, active) {
    if (active && active === this.contour) yield* this.contour.draw(this.design);
    for (const control of [...this.controls].sort((a, b) => (b === active) - (a === active))) {
      yield* this.sweep(control);
      if (control === active) this.drawCurves([control], predictions);
    }
    this.drawCurves(this.controls, predictions);
    if (this.contour && active !== this.contour) yield* this.contour.draw(this.design);
  }

  describe(k, { mean, std, low, high }) {
    const { name, word } = this.data.outcomes[k];
    const sides = [mean - low, high - mean].filter((side) => side > 0);
    const rounded = (x) => toPrecision(x, Math.min(...sides));
    const interval = low < high ? ` (${rounded(low)} to ${rounded(high)})` : "";
    const words = word
      ? `${Math.round(100 * clip(mean, 0.01, 0.99))}% ${word}`
      : rounded(mean) + interval;
    const ends = word ? {} : { "data-low": low, "data-high": high };
    const numbers = { "data-mean": mean, "data-std": std, ...ends };
    return element(
      "span",
      { "data-outcome": name, ...numbers },
      element("strong", {}, name),
      ` ${words}`,
    );
  }

  /** Moves everything to a design. The curves of the `active` control come first. */
  show(design, active) {
    this.design = design;
    for (const { j, field, slider } of this.controls) {
      field.value = slider ? shown(design[j], 10) : design[j];
      if (slider) slider.value = Math.round(this.campaign.shareOf(j, design[j]) * slider.max);
      slider?.setAttribute("aria-valuetext", shown(design[j]));
    }
    const predictions = this.data.outcomes.map((_, k) => this.campaign.predict(k, design));
    const broken = this.campaign.broken(design).map((text) =>
      element("span", { class: "poor" }, `breaks ${text}`)
    );
    this.readout.replaceChildren(
      ...this.outcomes.map((k) => this.describe(k, predictions[k])),
      ...broken,
    );
    if (this.picker) {
      this.picker.value = this.data.front.findIndex((point) =>
        String(point.design) === String(design)
      );
    }
    if (this.frontPlot) this.drawFront(predictions);

    const job = this.redraw(predictions, active);
    const work = () => {
      let isDone = false;
      for (const end = performance.now() + SLICE; !isDone && performance.now() < end;) {
        isDone = job.next().done;
      }
      if (!isDone) this.timer = setTimeout(work);
      this.readout.parentNode.setAttribute("data-drawing", !isDone);
    };
    clearTimeout(this.timer);
    work();
  }
}

new Profiler(
  document.getElementById("profiler"),
  JSON.parse(document.getElementById("campaign").textContent),
);
