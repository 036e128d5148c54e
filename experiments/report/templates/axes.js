// Scales, ticks and the frame of a chart.

const MARGIN = { left: 44, right: 24, top: 24, bottom: 42 };

/** Return about `count` round values between low and high. */
function roundTicks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step + 1e-9) - first + 1 },
    (_, i) => (first + i) * step,
  );
}

function logTicks(low, high, count) {
  const [first, last] = [low, high].map((value) => Math.floor(Math.log10(value)));
  const factors = 3 * Math.log10(high / low) <= count + 1 ? [1, 2, 5] : [1];
  const powers = Array.from({ length: last - first + 1 }, (_, i) => 10 ** (first + i));
  const ticks = powers.flatMap((power) => factors.map((factor) => factor * power));
  const inside = ticks.filter((tick) => low <= tick && tick <= high);
  return inside.filter((_, index) => index % Math.ceil(inside.length / (count + 1)) === 0);
}

/** Return the range with some room at both ends, even if it has only one value or none. */
function padded([low, high], share) {
  if (low > high) return [0, 1];
  const room = share * (high - low) || 1;
  return [low - room, high + room];
}

function areFarApart(values) {
  const [low, high] = extent(values);
  return high > 5 * low;
}

/**
 * The mapping from values to places in a plot. The x axis has a quantity, a range and isLog, and
 * the y axis has a title and a range. The headroom is extra space above the axes, in pixels.
 */
class Axes {
  constructor(plot, x, y, headroom = 0) {
    Object.assign(this, { xAxis: x, yAxis: y, left: MARGIN.left, top: MARGIN.top + headroom });
    this.right = plot.width - MARGIN.right;
    this.bottom = plot.height - MARGIN.bottom;
  }

  x(value) {
    const warp = this.xAxis.isLog ? Math.log : Number;
    const [low, high] = this.xAxis.range.map((end) => warp(end));
    return this.left + ((warp(value) - low) / (high - low)) * (this.right - this.left);
  }

  y(value) {
    const [low, high] = this.yAxis.range;
    return this.bottom - ((value - low) / (high - low)) * (this.bottom - this.top);
  }

  /** Return the grid, the labels of the ticks, and the titles. */
  frame() {
    const { left, right, top, bottom } = this;
    const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
    const parts = [];
    for (const tick of roundTicks(...this.yAxis.range, (bottom - top) / 55)) {
      const y = this.y(tick);
      parts.push(svg("line", { class: "grid", x1: left, x2: right, y1: y, y2: y }));
      parts.push(text(left - 6, y + 4, "end", number(tick, 5)));
    }
    for (const [tick, words] of this.xTicks()) {
      const x = this.x(tick);
      parts.push(svg("line", { class: "grid", x1: x, x2: x, y1: top, y2: bottom }));
      parts.push(text(x, bottom + 17, "middle", words));
    }
    const title = QUANTITIES[this.xAxis.quantity].title + (this.xAxis.isLog ? " (log scale)" : "");
    return svg(
      "g",
      { class: "frame" },
      ...parts,
      svg("line", { class: "guide", x1: left, x2: right, y1: bottom, y2: bottom }),
      text((left + right) / 2, bottom + 36, "middle", title),
      text(0, 13, "start", this.yAxis.title),
    );
  }

  /** Return each tick's value and label. The values are round in the unit of the labels. */
  xTicks() {
    const {
      quantity,
      isLog,
      range: [low, high],
    } = this.xAxis;
    const count = clamp((this.right - this.left) / 110, 3, 10);
    if (isLog) return logTicks(low, high, count).map((tick) => [tick, inUnits(quantity, tick)]);
    const unit = unitFor(quantity, high);
    return roundTicks(Math.max(low, 0) / unit.size, high / unit.size, count).map((tick) => [
      tick * unit.size,
      tick ? inUnits(quantity, tick * unit.size, unit) : "0",
    ]);
  }

  /** Return the shapes, cut off at the edges of the axes. */
  clipped(shapes) {
    const [x, y, width, height] = [
      this.left,
      this.top,
      this.right - this.left,
      this.bottom - this.top,
    ];
    return svg("svg", { x, y, width, height, viewBox: `${x} ${y} ${width} ${height}` }, ...shapes);
  }
}
