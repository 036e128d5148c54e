// The map of the network at the slider's time, and the tips of its nodes and links. A frame is a
// position of the slider.

const MOST_NAMED = 120; // With more nodes than this, the map does not show their names.
const MOST_SPELLS = 4; // A tip lists at most this many of a node's faults and outages.

function distanceToLine([x, y], [[x1, y1], [x2, y2]]) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
}

class NetworkMap {
  constructor(figure, data) {
    const { links, samples } = data;
    Object.assign(this, { data, links, node: -1, link: -1 });
    this.goTo(samples.length - 1);
    this.drawing = new NetworkDrawing(html("canvas"), data.places, data.metres);
    this.plot = new Plot(this.drawing.canvas, "The network");
    this.plot.element.classList.add("map");
    this.ruler = html("div", { class: "ruler" }, html("i"), html("span"));
    if (data.metres) this.drawing.canvas.after(this.ruler);
    this.key = html("ul", { class: "key scale" });
    this.errorRange = this.usualErrors();
    const most = (values) => extent(values)[1];
    this.most = { delivered: most(links.delivered), bytes: most(links.bytes), lost: 1 };
    this.most.weight = most(links.weights?.flat() ?? []);
    this.most.tree = most(data.tree?.loads ?? []);
    const pairs = new Set(
      links.senders.map((sender, link) => `${sender} ${links.receivers[link]}`),
    );
    this.isTwoWay = links.senders.map((sender, link) =>
      pairs.has(`${links.receivers[link]} ${sender}`),
    );
    figure.lastElementChild.before(this.slider(), this.plot.element, this.key);
    this.addChoices(figure);
    this.plot.connect(this);
  }

  /** Set the frame, and look up the clusters, faults and outages that it shows. */
  goTo(frame) {
    const { alone, clusterRows, clusters, names, spells } = this.data;
    this.frame = frame;
    this.clusters = clusters[clusterRows[frame]];
    this.alone = new Set(alone?.[clusterRows[frame]]);
    this.spells = names.map(() => []);
    for (const spell of spells) {
      if (spell.frames[0] <= frame && frame <= spell.frames[1]) this.spells[spell.mark].push(spell);
    }
  }

  /**
   * Return the range of the colour scale, which is the same at all times. It leaves out the highest
   * tenth of the errors, because the start of the run would otherwise use up most of the colours.
   */
  usualErrors() {
    const errors = this.data.errors
      .flat()
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    const low = Math.floor(errors[0] ?? 0);
    return [low, Math.max(low + 3, Math.ceil(errors[Math.floor(0.9 * errors.length)] ?? 0))];
  }

  slider() {
    const last = this.frame;
    // After Back, a browser would restore the slider's position without telling the script, and the
    // slider would disagree with the map. Turning autocomplete off prevents that.
    const range = { type: "range", max: last, value: last, autocomplete: "off" };
    const input = html("input", { ...range, "aria-label": "Time" });
    const output = html("output");
    const update = () => {
      this.goTo(input.valueAsNumber);
      const sample = this.data.samples[this.frame];
      const time = this.data.sampleSeconds
        ? `${inUnits("seconds", sample * this.data.sampleSeconds)} · `
        : "";
      output.textContent = `${time}sample ${number(sample)}`;
      input.setAttribute("aria-valuetext", output.textContent);
    };
    input.addEventListener("input", () => {
      update();
      this.draw();
    });
    update();
    return last ? html("div", { class: "slider" }, input, output) : "";
  }

  addChoices(figure) {
    const nodeModes = { error: "Error" };
    if (this.data.clusterNames.length > 1) nodeModes.cluster = this.data.clusterKind;
    const losesAny = this.links.lost.some(Boolean);
    const linkModes = {
      ...(this.data.tree && { tree: "Tree" }),
      ...(this.links.weights && { weight: "Weight" }),
      ...(losesAny && { delivered: "Delivered", lost: "Lost" }),
      bytes: "Bytes",
    };
    for (const [title, field, modes] of [
      ["Nodes", "nodeMode", nodeModes],
      ["Links", "linkMode", linkModes],
    ]) {
      this[field] = Object.keys(modes)[0];
      addChoice(figure, title, modes, (mode) => {
        this[field] = mode;
        this.draw();
      });
    }
  }

  /** Return a link's values at the slider's time. A value that is not known is null. */
  linkValues(link) {
    const { bytes, delivered, lost, senders, weights, weightRows } = this.links;
    const share = this.data.sentShares[this.frame][senders[link]];
    const soFar = (total) => total && (share === null ? null : total * share);
    return {
      bytes: soFar(bytes[link]),
      delivered: soFar(delivered[link]),
      lost: lost[link],
      weight: weights ? weights[weightRows[this.frame]][link] : null,
    };
  }

  ends(link) {
    return this.drawing.ends(
      this.links.senders[link],
      this.links.receivers[link],
      this.isTwoWay[link],
    );
  }

  nodeColour(node) {
    if (this.nodeMode === "cluster") {
      return this.alone.has(node) ? NO_VALUE : this.clusterColour(this.clusters[node]);
    }
    const [error, [low, high]] = [this.data.errors[this.frame][node], this.errorRange];
    return error === null ? NO_VALUE : errorColour((error - low) / (high - low));
  }

  clusterColour(cluster) {
    return this.data.colours[cluster % this.data.colours.length];
  }

  /** Return whether the node has a "fault" or an "outage" at the slider's time. */
  has(node, kind) {
    return this.spells[node].some((spell) => spell.kind === kind);
  }

  offShare(node) {
    return this.has(node, "outage") ? 1 : (this.data.offShares?.[this.frame][node] ?? 0);
  }

  charge(node) {
    return this.data.charges?.[this.frame][node] ?? null;
  }

  draw() {
    const { drawing, data, plot } = this;
    plot.element.style.height = `${drawing.heightFor(plot.width)}px`;
    drawing.start(plot.width, plot.height);
    this.drawLinks();
    if (this.linkMode === "tree") this.drawTree();
    data.names.forEach((_, node) => {
      const look = { colour: this.nodeColour(node), charge: this.charge(node) };
      drawing.node(node, {
        ...look,
        offShare: this.offShare(node),
        isFaulty: this.has(node, "fault"),
        isGateway: node === data.tree?.gateway,
        isSelected: node === this.node,
      });
    });
    if (data.names.length <= MOST_NAMED && !data.isMerged) {
      drawing.names(data.names, (node) => this.offShare(node) > 0.5);
    }
    if (data.metres) this.drawRuler();
    this.key.replaceChildren(...networkKey(this));
    this.showTip();
  }

  drawRuler() {
    const { metres, pixels } = this.drawing.ruler();
    this.ruler.firstChild.style.width = `${pixels}px`;
    this.ruler.lastChild.textContent = inUnits("metres", metres);
  }

  /** In a crowded network the weak links fade, and those of a chosen node stand out. */
  drawLinks() {
    const { senders, receivers } = this.links;
    const room = clamp((5 * this.data.names.length) / senders.length, 0.15, 1);
    const widest = 0.22 * this.drawing.radius;
    senders.forEach((sender, link) => {
      const strength = (this.linkValues(link)[this.linkMode] ?? 0) / this.most[this.linkMode] || 0;
      const isChosen = link === this.link || sender === this.node || receivers[link] === this.node;
      const width = 0.7 + strength * widest * (isChosen ? 1 : Math.sqrt(room));
      const usual = 0.15 * room + 0.5 * strength ** (2 - room);
      const opacity = isChosen ? 0.35 + 0.65 * strength : usual * (this.node < 0 ? 1 : 0.2);
      const own = LINK_COLOURS[this.linkMode === "tree" ? "bytes" : this.linkMode];
      const colour = link === this.link ? INK : own;
      this.drawing.line(...this.ends(link), colour, width, opacity);
    });
  }

  /** Draw the routes to the gateway on top of the other links, which stay faint. */
  drawTree() {
    const { children, parents, loads } = this.data.tree;
    children.forEach((child, link) => {
      const width = 1.5 + 0.6 * this.drawing.radius * (loads[link] / this.most.tree || 0);
      const ends = this.drawing.ends(child, parents[link], false);
      this.drawing.line(...ends, LINK_COLOURS.tree, width, 0.85);
    });
  }

  nameOf(node) {
    const { names, sizes } = this.data;
    return sizes[node] > 1 ? `${sizes[node]} nodes near ${names[node]}` : `Node ${names[node]}`;
  }

  /** Return notes that say what the node's error is a mean of, and when its fault or outage is. */
  notesOn(node) {
    const { errors, measure, samples } = this.data;
    const error =
      samples.length > 1
        ? `The ${measure} is the mean of the CSV rows of ${samplesUpTo(samples, this.frame)}`
        : `The ${measure} is a mean, not the value at this time`;
    const spells = this.spells[node]
      .slice(0, MOST_SPELLS)
      .map(
        ({ name, samples: [at, until] }) => `${name} from sample ${number(at)} to ${number(until)}`,
      );
    return errors[this.frame][node] === null ? spells : [error, ...spells];
  }

  showTip() {
    const { data, links, node, link, plot } = this;
    const known = (rows) =>
      rows
        .filter(([, value]) => value !== null)
        .map(([name, value, inWords]) => [name, inWords(value)]);
    if (node >= 0) {
      const worst = data.sizes[node] > 1 ? ", worst node" : "";
      const rows = known([
        [data.measure, data.errors[this.frame][node], decibels],
        [`Battery left${worst}`, this.charge(node), (share) => `${number(100 * share, 4)}%`],
        [
          `Energy spent${worst}`,
          data.energy[this.frame][node],
          (joules) => inUnits("joules", joules),
        ],
        [
          "Messages sent up in the whole run",
          data.tree?.loads[data.tree.children.indexOf(node)] ?? null,
          number,
        ],
        ["Latest samples missed", data.offShares?.[this.frame][node] ?? null, percent],
        [data.clusterKind, data.clusterNames[this.clusters[node]], String],
      ]);
      const states = [
        node === data.tree?.gateway && " (gateway)",
        this.has(node, "fault") && " (faulty)",
        this.offShare(node) === 1 && " (off)",
      ];
      const title = this.nameOf(node) + states.filter(Boolean).join("");
      plot.showTip(...this.drawing.centres[node], title, [...rows, ...this.notesOn(node)]);
    } else if (link >= 0) {
      const [sender, receiver] = [links.senders[link], links.receivers[link]];
      const { bytes, delivered, lost, weight } = this.linkValues(link);
      const about = data.sentShares[this.frame][sender] < 1 ? "about " : "";
      const rows = known([
        ["Bytes on air so far", bytes, (value) => about + inUnits("bytes", value)],
        ["Messages delivered so far", delivered, (value) => about + number(value)],
        ["Lost in the whole run", lost, percent],
        ["Weight", weight, number],
      ]);
      const title = `${this.nameOf(sender)} → ${this.nameOf(receiver)}`;
      plot.showTip(...this.ends(link)[0], title, rows);
    } else {
      plot.hideTip();
    }
  }

  pointAt(x, y) {
    const { drawing, links } = this;
    const node = nearest(
      drawing.centres,
      ([u, v]) => Math.hypot(x - u, y - v),
      1.3 * drawing.radius + 4,
    );
    const distance = (_, link) => distanceToLine([x, y], this.ends(link));
    this.select(node, node < 0 ? nearest(links.senders, distance, 8) : -1);
  }

  /** Choose the next or the previous node. If a link is chosen, count from its origin. */
  step(direction) {
    const from = this.link >= 0 ? this.origin() : this.node;
    this.select(clamp(from + direction, 0, this.data.names.length - 1), -1);
  }

  /** Go through the chosen node's outgoing links, then its incoming links, and back to the node. */
  stepDown(direction) {
    const { senders, receivers } = this.links;
    const node = this.link >= 0 ? this.origin() : Math.max(this.node, 0);
    const at = (ends, others) =>
      [...ends.keys()].filter((link) => ends[link] === node).sort((a, b) => others[a] - others[b]);
    const stops = [-1, ...at(senders, receivers), ...at(receivers, senders)];
    const link = stops.at((stops.indexOf(this.link) + direction) % stops.length);
    this.keyedNode = node;
    this.select(link < 0 ? node : -1, link);
  }

  /** Return the node from which the keys reached the chosen link, or else the link's sender. */
  origin() {
    const { senders, receivers } = this.links;
    return receivers[this.link] === this.keyedNode ? this.keyedNode : senders[this.link];
  }

  leave() {
    this.select(-1, -1);
  }

  select(node, link) {
    if (node === this.node && link === this.link) return;
    Object.assign(this, { node, link });
    this.draw();
  }
}
