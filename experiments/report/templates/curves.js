// Curves against samples, time, bytes or joules, with a legend whose entries hide them.

const HEADROOM_DB = 10; // A curve that diverges is cut off this far above the other curves.
const BAND_ROOM_DB = 3; // A band is cut off this far below the lowest curve.
const KEY_STEPS = 50; // This many presses of an arrow key cross the chart.
const EVENT_REACH = 12; // The tip names the events within this many pixels.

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

  /** Return the series as a curve with xs, as a level line, or as unknown on the chosen axis. */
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
    const x = this.xAxis(lines);
    this.events = placeEvents(this.eventsOn(new Axes(this.plot, x, y)), this.plot.width);
    this.axes = new Axes(this.plot, x, y, roomForEvents(this.events));
    // Earlier curves lie on top of later ones. Dashed curves lie on top of all solid curves, which
    // show through their gaps.
    const isDashed = (line) => Boolean(line.series.dashes);
    const layers = [...this.lines].reverse().sort((a, b) => isDashed(a) - isDashed(b));
    const shapes = layers.flatMap((line) => this.shapes(line));
    this.surface.replaceChildren(
      this.axes.frame(),
      ...eventShapes(this.events, this.axes),
      this.axes.clipped(shapes),
      this.cursor,
    );
    this.leave();
  }

  /** Return the x axis. Costs that differ widely get a log scale. */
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
    // The line breaks at a gap, and starts again at the next point.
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

  /**
   * Return the events, and the start of scoring, with their places on the axes. An axis of cost has
   * none, because each curve reaches an event at a different cost.
   */
  eventsOn(axes) {
    const { events, scoredFrom, series } = this.data;
    const known = series[0].x;
    if (!["samples", "seconds"].includes(this.axis) || !known[this.axis]) return [];
    const perSample = known[this.axis].at(-1) / known.samples.at(-1);
    return [...events, ...(scoredFrom ? [[scoredFrom, "Scored from here"]] : [])]
      .map(([sample, label]) => ({ sample, label, x: axes.x(sample * perSample) }))
      .filter(({ x }) => x <= axes.right);
  }

  /** Find the point of any curve that is nearest to x, and show each line's value there. */
  pointAt(x, y = this.axes.top) {
    const { axes } = this;
    const all = this.lines.flatMap((line) => line.xs ?? []);
    const value = all[nearest(all, (each) => Math.abs(axes.x(each) - x))];
    if (value === undefined) return;
    this.pointedX = clamp(x, axes.left, axes.right);
    const place = axes.x(value);
    const points = this.lines.map((line) => pointNear(line, value)).filter(Boolean);
    const dots = points.map((point) =>
      svg("circle", {
        cx: axes.x(point.x),
        cy: axes.y(point.y),
        r: 3.5,
        fill: point.series.colour,
      }),
    );
    this.cursor.replaceChildren(
      svg("line", { class: "guide", x1: place, x2: place, y1: axes.top, y2: axes.bottom }),
      axes.clipped(dots),
    );
    const title = this.axis === "samples" ? `Sample ${number(value)}` : inUnits(this.axis, value);
    const events = this.events
      .filter((event) => Math.abs(event.x - this.pointedX) <= EVENT_REACH)
      .map(({ label, sample }) => `${label}, at sample ${number(sample)}`);
    this.plot.showTip(place, y, title, [...this.tipRows(points), ...events]);
  }

  /** Return each point's value and its note. A note that all curves share is given only once. */
  tipRows(points) {
    const inWords = this.data.unit ? decibels : number;
    const notes = new Set(points.filter((point) => point.isOnCurve).map((point) => point.note));
    const rows = points.flatMap(({ series, y, note, isOnCurve }) => [
      [series.label, inWords(y), swatch(series)],
      ...(isOnCurve && notes.size === 1 ? [] : [note]),
    ]);
    return notes.size === 1 ? [...notes, ...rows] : rows;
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

/**
 * Return the line's own point that is nearest to x, or null beyond its ends and in a gap. Nothing
 * is interpolated, so every value in a tip can be found in a CSV file or worked out from one.
 */
function pointNear({ series, xs, level }, x) {
  if (!xs) return { series, x, y: level, note: "The steady level, not the value at this point" };
  if (x < xs[0] || x > xs.at(-1)) return null;
  const index = xs.lastIndexOf(xs[nearest(xs, (each) => Math.abs(each - x))]);
  if (series.y[index] === null) return null;
  return {
    series,
    x: xs[index],
    y: series.y[index],
    note: sourceOf(series, index),
    isOnCurve: true,
  };
}

/** Return a note that says which rows of the CSV file a point of the series comes from. */
function sourceOf({ x: { samples }, rows }, index) {
  const span = samplesUpTo(samples, index);
  if (!rows) return `Mean over the links and ${span}`;
  if (rows[index] > 1) return `Mean of ${rows[index]} CSV rows, ${span}`;
  return `CSV row of sample ${number(samples[index])}`;
}
