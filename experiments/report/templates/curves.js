// Curves against samples, time, bytes or joules, with a legend whose entries hide them.

const HEADROOM_DB = 10; // above the sound curves, for one that diverges
const BAND_ROOM_DB = 3; // below the curves; a wider band is cut off
const KEY_STEPS = 50; // presses of an arrow key that cross the chart

function strokeOf(series) {
  return {
    stroke: series.colour,
    "stroke-dasharray": series.dashes || "none",
    "stroke-width": series.dashes ? 1.5 : 2,
  };
}

function swatch(series) {
  return svg(
    "svg",
    { width: 22, height: 8 },
    svg("line", { x2: 22, y1: 4, y2: 4, ...strokeOf(series) }),
  );
}

class CurveChart {
  constructor(figure, data) {
    this.data = data;
    this.axis = Object.keys(data.axes)[0];
    this.hidden = new Set();
    this.surface = svg("svg");
    this.cursor = svg("g");
    this.plot = new Plot(this.surface, `${data.measure} over the run`);
    this.buttons = data.series.map((series) => this.legendButton(series));
    figure.lastElementChild.before(
      html("div", { class: "legend" }, ...this.buttons),
      this.plot.element,
    );
    addChoice(figure, "Against", data.axes, (axis) => {
      this.axis = axis;
      this.draw();
    });
    this.plot.connect(this);
  }

  legendButton(series) {
    const button = html("button", { "aria-pressed": true }, swatch(series), html("span"));
    button.addEventListener("click", () => {
      if (!this.hidden.delete(series)) this.hidden.add(series);
      button.setAttribute("aria-pressed", !this.hidden.has(series));
      this.draw();
    });
    return button;
  }

  /** A series on the present axis: a curve with xs, a level line, or neither if its cost is unknown. */
  lineOf(series) {
    const xs = series.x[this.axis];
    if (xs) return { series, xs, note: "" };
    if (Number.isFinite(series.level)) return { series, level: series.level, note: "" };
    if (series.free.includes(this.axis) && Number.isFinite(series.steady)) {
      return { series, level: series.steady, note: " (spends none; final level)" };
    }
    return { series, isUnknown: true, note: " (not known on this axis)" };
  }

  draw() {
    const lines = this.data.series.map((series) => this.lineOf(series));
    lines.forEach((line, index) => {
      this.buttons[index].disabled = Boolean(line.isUnknown);
      this.buttons[index].lastChild.textContent = line.series.label + line.note;
    });
    this.lines = lines.filter((line) => !line.isUnknown && !this.hidden.has(line.series));
    const { measure, unit } = this.data;
    const y = { title: unit ? `${measure} (${unit})` : measure, range: this.yRange() };
    this.axes = new Axes(this.plot, this.xAxis(lines), y);
    // The first curve lies on top, but for dashed ones, which let it show through.
    const isDashed = (line) => Boolean(line.series.dashes);
    const layers = [...this.lines].reverse().sort((a, b) => isDashed(a) - isDashed(b));
    const shapes = layers.flatMap((line) => this.shapes(line));
    this.surface.replaceChildren(
      this.axes.frame(),
      this.axes.clipped(shapes),
      ...this.scoreMark(),
      this.cursor,
    );
    this.leave();
  }

  /** Costs that differ widely get a log scale. */
  xAxis(allLines) {
    const shown = this.lines.filter((line) => line.xs);
    const curves = shown.length ? shown : allLines.filter((line) => line.xs);
    const ends = curves.map((line) => line.xs.at(-1));
    const isLog = ["bytes", "joules"].includes(this.axis) && areFarApart(ends);
    const [least, most] = extent(ends);
    const [first] = extent(curves.map((line) => line.xs.find((x) => x > 0)));
    return {
      quantity: this.axis,
      isLog,
      range: [isLog ? clamp(first, least / 100, least / 2) : 0, most],
    };
  }

  yRange() {
    const values = (line) => (line.xs ? line.series.y : [line.level]);
    const sound = this.lines.filter((line) => !line.series.diverged);
    const [low, high] = extent(this.lines.flatMap(values));
    const ceiling = extent(sound.flatMap(values))[1] + HEADROOM_DB;
    const lowestBand = extent(this.lines.flatMap((line) => line.series.band?.[0] ?? []))[0];
    const floor = clamp(lowestBand, low - BAND_ROOM_DB, low);
    return padded([floor, Number.isFinite(ceiling) ? Math.min(high, ceiling) : high], 0.04);
  }

  shapes({ series, xs, level }) {
    const { axes } = this;
    const stroke = { class: "curve", ...strokeOf(series) };
    if (!xs) return [svg("path", { d: `M${axes.left},${axes.y(level)}H${axes.right}`, ...stroke })];
    const placed = (ys) =>
      ys.map((y, i) => (y === null || !xs[i] ? null : `${axes.x(xs[i])},${axes.y(y)}`));
    // A gap ends a stretch, and the next point starts another.
    const d = placed(series.y).map((point, i, all) =>
      point ? (all[i - 1] ? `L${point}` : `M${point}h1`) : "",
    );
    const shapes = [svg("path", { d: d.join(""), ...stroke })];
    if (series.band) {
      const [low, high] = series.band.map((ys) => placed(ys).filter(Boolean));
      const points = [...low, ...high.reverse()].join(" ");
      shapes.unshift(svg("polygon", { points, fill: series.colour, opacity: 0.18 }));
    }
    return shapes;
  }

  /** Where scoring starts. On an axis of cost that is a different place for each curve. */
  scoreMark() {
    const { x: known } = this.data.series[0];
    if (!this.data.scoredFrom || !["samples", "seconds"].includes(this.axis) || !known[this.axis])
      return [];
    const x = this.axes.x((this.data.scoredFrom * known[this.axis].at(-1)) / known.samples.at(-1));
    const isLate = x > this.axes.right - 120;
    const label = { class: "label", x: x + (isLate ? -5 : 5), y: this.axes.top + 12 };
    return [
      svg("line", { class: "guide", x1: x, x2: x, y1: this.axes.top, y2: this.axes.bottom }),
      svg("text", { ...label, "text-anchor": isLate ? "end" : "start" }, "scored from here"),
    ];
  }

  /** Show each line's value at the point of any curve that is nearest to x. */
  pointAt(x, y = this.axes.top) {
    const { axes } = this;
    const all = this.lines.flatMap((line) => line.xs ?? []);
    const value = all[nearest(all, (each) => Math.abs(axes.x(each) - x))];
    if (value === undefined) return;
    this.pointedX = clamp(x, axes.left, axes.right);
    const place = axes.x(value);
    const found = this.lines
      .map((line) => [line.series, valueAt(line, value)])
      .filter(([, v]) => v !== null);
    const dots = found.map(([series, v]) =>
      svg("circle", { cx: place, cy: axes.y(v), r: 3.5, fill: series.colour }),
    );
    this.cursor.replaceChildren(
      svg("line", { class: "guide", x1: place, x2: place, y1: axes.top, y2: axes.bottom }),
      axes.clipped(dots),
    );
    const inWords = this.data.unit ? decibels : number;
    const title = inUnits(this.axis, value) + (this.axis === "samples" ? " samples" : "");
    this.plot.showTip(
      place,
      y,
      title,
      found.map(([series, v]) => [series.label, inWords(v), swatch(series)]),
    );
  }

  step(direction) {
    const { left, right } = this.axes;
    this.pointAt(
      (this.pointedX ?? (direction > 0 ? left : right)) + (direction * (right - left)) / KEY_STEPS,
    );
  }

  leave() {
    this.pointedX = null;
    this.cursor.replaceChildren();
    this.plot.hideTip();
  }
}

/** Between the line's points, or null outside them and in a gap. */
function valueAt({ series, xs, level }, x) {
  if (!xs) return level;
  if (xs.includes(x)) return series.y[xs.lastIndexOf(x)];
  const next = xs.findIndex((each) => each > x);
  if (next < 1 || series.y[next] === null || series.y[next - 1] === null) return null;
  const share = (x - xs[next - 1]) / (xs[next] - xs[next - 1]);
  return series.y[next - 1] + share * (series.y[next] - series.y[next - 1]);
}
