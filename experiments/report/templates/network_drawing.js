// The network is painted on a canvas, because an SVG with thousands of links would be too slow to
// follow the slider.

// This is the Viridis scale, whose order colour-blind readers can also see. Dark is a low error.
const ERROR_COLOURS = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
];
const [INK, NO_VALUE, BATTERY_COLOUR, EMPTY_COLOUR] = ["#17212b", "#c5cdd5", "#e69f00", "#b3261e"];
const LINK_COLOURS = {
  weight: "#0072b2",
  tree: "#0072b2",
  delivered: "#3d4853",
  bytes: "#3d4853",
  lost: "#d55e00",
};
const MAP_PADDING = 34;
const LONGEST_RULER = 100; // The scale bar is at most this many pixels long.

/** Most of the colours go to the low errors, where a run spends most of its time. */
function errorColour(share) {
  const place = clamp(share, 0, 1) ** 0.6 * (ERROR_COLOURS.length - 1);
  const [below, above] = [Math.floor(place), Math.ceil(place)].map((index) => ERROR_COLOURS[index]);
  return `rgb(${below.map((value, i) => Math.round(value + (place % 1) * (above[i] - value)))})`;
}

class NetworkDrawing {
  /** The places lie between 0 and 1. That distance is so many metres, or null if it is unknown. */
  constructor(canvas, places, metres) {
    Object.assign(this, { canvas, places, metres, pen: canvas.getContext("2d") });
    this.spans = [0, 1].map((side) => extent(places.map((place) => place[side]))[1] || 1e-6);
    const gapAt = ([x, y], index) =>
      extent(places.map(([u, v], other) => (other === index ? null : Math.hypot(x - u, y - v))))[0];
    this.usualGap = places.map(gapAt).sort((a, b) => a - b)[Math.floor(places.length / 3)];
  }

  heightFor(width) {
    const needed = ((width - 2 * MAP_PADDING) * this.spans[1]) / this.spans[0] + 2 * MAP_PADDING;
    return clamp(needed, 180, this.places.length > 30 ? 620 : 440);
  }

  /** Fit the network into the canvas, and clear the canvas. */
  start(width, height) {
    const [wide, high] = this.spans;
    this.scale = Math.min(
      (width - 2 * MAP_PADDING) / wide,
      (height - 2 * MAP_PADDING) / high,
      2000,
    );
    this.centres = this.places.map(([x, y]) => [
      width / 2 + (x - wide / 2) * this.scale,
      height / 2 - (y - high / 2) * this.scale,
    ]);
    this.radius = clamp(0.3 * this.usualGap * this.scale, this.places.length > 100 ? 2.5 : 5.5, 14);
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "11px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
  }

  /** Return the longest round length, in metres and in pixels, that fits the scale bar. */
  ruler() {
    const longest = (LONGEST_RULER * this.metres) / this.scale;
    const power = 10 ** Math.floor(Math.log10(longest));
    const metres = power * ([5, 2].find((factor) => factor * power <= longest) ?? 1);
    return { metres, pixels: (metres / this.metres) * this.scale };
  }

  /** Return a link's two ends. A two-way link takes only the half of the edge at its receiver. */
  ends(sender, receiver, isTwoWay) {
    const [from, to] = [this.centres[sender], this.centres[receiver]];
    return [isTwoWay ? [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2] : from, to];
  }

  line(from, to, colour, width, opacity = 1) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
    pen.beginPath();
    pen.moveTo(...from);
    pen.lineTo(...to);
    pen.stroke();
    pen.globalAlpha = 1;
  }

  ring([x, y], radius, colour, width, share = 1) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    pen.arc(x, y, radius, -Math.PI / 2, (2 * share - 0.5) * Math.PI);
    pen.stroke();
  }

  text(words, x, y, align = "center", colour = INK, halo = "#f4f6f8") {
    const { pen } = this;
    Object.assign(pen, {
      textAlign: align,
      strokeStyle: halo,
      lineWidth: 2.5,
      lineJoin: "round",
      fillStyle: colour,
    });
    pen.strokeText(words, x, y);
    pen.fillText(words, x, y);
  }

  /**
   * Paint a node. The charge is the share of its battery that is left, or null if it has none. The
   * offShare is the share of the node that is painted white, to show that it is off.
   */
  node(index, { colour, charge, offShare, isFaulty, isGateway, isSelected }) {
    const { pen, radius } = this;
    const centre = this.centres[index];
    const [x, y] = centre;
    const band = Math.max(1, 0.24 * radius);
    pen.beginPath();
    if (isFaulty) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: band });
    pen.stroke();
    pen.fill();
    if (offShare) this.hollow(centre, offShare);
    if (charge !== null) this.ring(centre, radius + band, "#dfe4e9", band);
    if (charge) this.ring(centre, radius + band, BATTERY_COLOUR, band, charge);
    if (charge === 0) this.cross(centre);
    if (isGateway) this.ring(centre, radius + 2 * band, LINK_COLOURS.tree, 2 * band);
    if (isSelected) this.ring(centre, radius + 2 * band + 1, INK, 2);
  }

  /** Paint a white sector with a dashed outline over a node. */
  hollow(centre, share) {
    const { pen, radius } = this;
    pen.beginPath();
    pen.moveTo(...centre);
    pen.arc(...centre, radius, -Math.PI / 2, (2 * share - 0.5) * Math.PI);
    pen.fillStyle = "#fff";
    pen.fill();
    pen.setLineDash([3, 2]);
    this.ring(centre, radius - 0.75, INK, 1.5, share);
    pen.setLineDash([]);
  }

  /** Cross out a node whose battery is empty. On a large node the cross stays clear of the name. */
  cross([x, y]) {
    const isLarge = this.radius > 8;
    const [shift, reach] = isLarge ? [this.radius, 5] : [0, this.radius];
    const stroke = (side, colour, width) =>
      this.line(
        [x + shift - side, y - shift - reach],
        [x + shift + side, y - shift + reach],
        colour,
        width,
      );
    for (const side of [-reach, reach]) stroke(side, "#fff", reach);
    for (const side of [-reach, reach]) stroke(side, EMPTY_COLOUR, reach / 2);
  }

  /** Short names go inside their nodes. Others go beside them, where they cover nothing. */
  names(names, isWhite) {
    if (names.every((name) => this.pen.measureText(name).width < 1.6 * this.radius)) {
      return names.forEach((name, index) =>
        this.text(name, ...this.centres[index], "center", ...(isWhite(index) ? [] : ["#fff", INK])),
      );
    }
    const reach = 1.4 * this.radius;
    const taken = this.centres.map(([x, y]) => ({ x, y, across: this.radius, down: this.radius }));
    names.forEach((name, index) => {
      const [x, y] = this.centres[index];
      const across = this.pen.measureText(name).width / 2 + 1;
      const inside = clamp(x, across, this.canvas.width / devicePixelRatio - across);
      const isFree = (box) =>
        !taken.some(
          (o) =>
            Math.abs(o.x - box.x) < o.across + box.across &&
            Math.abs(o.y - box.y) < o.down + box.down,
        );
      const box = [1, -1]
        .map((side) => ({ x: inside, y: y + side * (reach + 7), across, down: 5 }))
        .find(isFree);
      if (!box) return;
      taken.push(box);
      this.text(name, box.x, box.y);
    });
  }
}
