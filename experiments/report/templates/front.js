// A sweep's steady accuracy against its cost, with the points of the front labelled.

const [FRONT_COLOUR, BEATEN_COLOUR, FREE_COLOUR] = ["#0072b2", "#8d98a3", "#d55e00"];
const [LETTER_WIDTH, LINE_HEIGHT] = [6.8, 15]; // These are a label's sizes in pixels.
const MOST_LABELS = 12;
const LABEL_SHARE = 0.3; // A label takes at most this share of the plot's width.

/** Keep both ends of a long label, since sweeps' labels often differ only in their last value. */
function shortened(text, most) {
  const half = Math.floor((most - 1) / 2);
  return text.length <= most ? text : `${text.slice(0, half)}…${text.slice(-half)}`;
}

/** Return at most so many of the items, spread evenly from the first to the last. */
function spreadOver(items, most) {
  if (items.length <= most) return items;
  return Array.from(
    { length: most },
    (_, i) => items[Math.round((i * (items.length - 1)) / (most - 1))],
  );
}

function labelShapes({ text, cx, cy, x, y }) {
  return [
    svg("line", { class: "guide", x1: cx - 3, y1: cy + 4, x2: x + 2, y2: y - 6 }),
    svg("text", { class: "label", x, y, "text-anchor": "end" }, text),
  ];
}

class FrontChart {
  constructor(figure, data) {
    this.data = data;
    this.axis = Object.keys(data.axes)[0];
    this.surface = svg("svg");
    this.cursor = svg("circle", { r: 9, fill: "none", stroke: "currentColor", display: "none" });
    this.plot = new Plot(this.surface, `Steady ${data.measure} against cost`);
    this.key = html("ul", { class: "key" });
    this.names = html("ul", { class: "key" });
    figure.lastElementChild.before(this.key, this.plot.element, this.names);
    addChoice(figure, "Against", data.axes, (axis) => {
      this.axis = axis;
      this.draw();
    });
    this.plot.connect(this);
  }

  draw() {
    const all = this.data.points.map((point) => ({
      ...point,
      cost: point.x[this.axis],
      isOnFront: point.fronts.includes(this.axis),
    }));
    const spends = all.some((point) => point.cost);
    const free = spends && all.find((point) => point.isOnFront && !point.cost);
    this.points = all
      .filter((point) => point.cost || !spends)
      .sort((a, b) => a.cost - b.cost || a.y - b.y);
    const front = this.points.filter((point) => point.isOnFront);
    // On a narrow screen the labels are numbers, and a list beneath says what they stand for.
    const isNarrow = this.plot.width < 600;
    const letters = Math.floor((LABEL_SHARE * this.plot.width) / LETTER_WIDTH);
    const nameOf = (point) => `${point.number}. ${point.label}`;
    const labelOf = (point) => (isNarrow ? `${point.number}` : shortened(nameOf(point), letters));
    const named = spreadOver(front, MOST_LABELS);
    const labels = this.fitLabels(named, named.map(labelOf), extent(all.map((point) => point.y)));
    this.surface.replaceChildren(
      this.axes.frame(),
      ...(free ? this.freeLine(free, shortened(nameOf(free), isNarrow ? 30 : letters)) : []),
      this.staircase(front),
      ...this.points
        .map((point) => svg("circle", { ...this.centre(point), ...dotOf(point) }))
        .reverse(),
      ...labels.flatMap(labelShapes),
      ...this.numbers(named),
      this.cursor,
    );
    this.names.replaceChildren(
      ...(isNarrow ? named : []).map((point) => html("li", {}, nameOf(point))),
    );
    this.drawKey(free);
    this.leave();
  }

  /** Return the x axis, with so many pixels of room on the left for the cheapest point's label. */
  xAxis(room) {
    const costs = this.points.map((point) => point.cost);
    const isLog = areFarApart(costs);
    const [low, high] = extent(isLog ? costs.map(Math.log) : costs);
    const span = high - low || high || 1;
    const share = room / (this.plot.width - MARGIN.left - MARGIN.right);
    const range = [low - (1.06 * span * share) / (1 - share), high + 0.06 * span];
    return { quantity: this.axis, isLog, range: isLog ? range.map(Math.exp) : range };
  }

  centre(point) {
    return { cx: this.axes.x(point.cost), cy: this.axes.y(point.y) };
  }

  staircase(front) {
    const steps = front.map((point) => this.centre(point));
    const d = steps.map(({ cx, cy }, index) => (index ? `H${cx}V${cy}` : `M${cx},${cy}`)).join("");
    return svg("path", { class: "curve", d, stroke: FRONT_COLOUR, "stroke-width": 1.5 });
  }

  /** A point that costs nothing has no place on a log scale, so it is drawn as a level line. */
  freeLine(point, label) {
    const { left, right } = this.axes;
    const y = this.axes.y(point.y);
    return [
      svg("line", {
        x1: left,
        x2: right,
        y1: y,
        y2: y,
        stroke: FREE_COLOUR,
        "stroke-dasharray": "5 4",
      }),
      svg("text", { class: "label", x: right, y: y - 5, "text-anchor": "end" }, label),
    ];
  }

  /** Set the axes so that they leave room for the labels, and return the labels' places. */
  fitLabels(points, texts, levels) {
    const x = this.xAxis(24 + LETTER_WIDTH * Math.max(0, ...texts.map((text) => text.length)));
    const [low, high] = padded(levels, 0.08);
    for (let room = 0; ; room += 0.1) {
      const y = {
        title: `Steady ${this.data.measure} (dB)`,
        range: [low - room * (high - low), high],
      };
      this.axes = new Axes(this.plot, x, y);
      const labels = this.placeLabels(points, texts);
      if (room > 3 || labels.every((label) => label.y < this.axes.bottom - 4)) return labels;
    }
  }

  /** Put each label below and left of its point. For a point of the front, that area is empty. */
  placeLabels(points, texts) {
    const labels = [];
    points.forEach((point, index) => {
      const { cx, cy } = this.centre(point);
      const [text, x] = [texts[index], cx - 10];
      const inTheWay = labels.filter((other) => other.x > x - LETTER_WIDTH * text.length);
      labels.push({
        text,
        cx,
        cy,
        x,
        y: Math.max(cy, ...inTheWay.map((other) => other.y)) + LINE_HEIGHT,
      });
    });
    return labels;
  }

  /** Return the numbers of the points that have no label, wherever there is room for them. */
  numbers(named) {
    const taken = named.map((point) => Object.values(this.centre(point)));
    return this.points.flatMap((point) => {
      const { cx, cy } = this.centre(point);
      const isCrowded = taken.some(([x, y]) => Math.abs(x - cx) < 28 && Math.abs(y - cy) < 13);
      if (named.includes(point) || isCrowded) return [];
      taken.push([cx, cy]);
      return [svg("text", { x: cx + 3, y: cy - 7 }, `${point.number}`)];
    });
  }

  drawKey(free) {
    const dot = (point) => svg("circle", { cx: 7, cy: 7, ...dotOf(point) });
    const entries = [
      ["On the front", dot({ isOnFront: true }), this.points.some((point) => point.isOnFront)],
      ["Beaten by a point of the front", dot({}), this.points.some((point) => !point.isOnFront)],
      ["Not settled", dot({ unsettled: true }), this.points.some((point) => point.unsettled)],
      ["Spends none", svg("path", { d: "M0,7h5m4,0h5", stroke: FREE_COLOUR }), free],
    ];
    const item = ([name, mark]) =>
      html("li", {}, svg("svg", { width: 14, height: 14 }, mark), name);
    this.key.replaceChildren(...entries.filter(([, , applies]) => applies).map(item));
  }

  pointAt(x, y) {
    const distance = (point) => Math.hypot(this.axes.x(point.cost) - x, this.axes.y(point.y) - y);
    this.select(nearest(this.points, distance, 40));
  }

  step(direction) {
    this.select(clamp(this.selected + direction, 0, this.points.length - 1));
  }

  leave() {
    this.select(-1);
  }

  select(index) {
    this.selected = index;
    const point = this.points[index];
    this.cursor.setAttribute("display", point ? "inline" : "none");
    if (!point) return this.plot.hideTip();
    const { cx, cy } = this.centre(point);
    fill(this.cursor, { cx, cy }, []);
    const costs = Object.keys(this.data.axes).map((axis) => [
      QUANTITIES[axis].title,
      inUnits(axis, point.x[axis]),
    ]);
    this.plot.showTip(cx, cy, `${point.number}. ${point.label}`, [
      [this.data.measure, decibels(point.y)],
      ...costs,
    ]);
  }
}

function dotOf({ isOnFront, unsettled }) {
  const colour = isOnFront ? FRONT_COLOUR : BEATEN_COLOUR;
  return {
    r: isOnFront ? 4.5 : 3.5,
    fill: unsettled ? "#fff" : colour,
    stroke: colour,
    "stroke-width": 1.5,
  };
}
