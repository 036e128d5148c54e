// The network at the slider's time: what its nodes and links show, and what hovering tells.

const MOST_NAMED = 120; // nodes

function distanceToLine([x, y], [[x1, y1], [x2, y2]]) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
}

class NetworkMap {
  constructor(figure, data) {
    const { links, samples } = data;
    Object.assign(this, { data, links, frame: samples.length - 1, node: -1, link: -1 });
    this.drawing = new NetworkDrawing(html("canvas"), data.places, data.metres);
    this.plot = new Plot(this.drawing.canvas, "The network");
    this.plot.element.classList.add("map");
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

  /** One scale for all times. It leaves out the highest errors, or the start would take all of it. */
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
    const input = html("input", { type: "range", max: last, value: last, "aria-label": "Time" });
    const output = html("output");
    const update = () => {
      this.frame = input.valueAsNumber;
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

  /** At the slider's time; null where it is not known. */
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
    const { clusters, colours, errors } = this.data;
    if (this.nodeMode === "cluster") return colours[clusters[node] % colours.length];
    const [error, [low, high]] = [errors[this.frame][node], this.errorRange];
    return error === null ? NO_VALUE : errorColour((error - low) / (high - low));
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
        isFaulty: data.faulty.includes(node),
        isGateway: node === data.tree?.gateway,
        isSelected: node === this.node,
      });
    });
    if (data.names.length <= MOST_NAMED && !data.isMerged) drawing.names(data.names);
    this.key.replaceChildren(...networkKey(this));
    this.showTip();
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

  /** Over the other links, which stay faint. */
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
        ["Messages sent up", data.tree?.loads[data.tree.children.indexOf(node)] ?? null, number],
        [data.clusterKind, data.clusterNames[data.clusters[node]], String],
      ]);
      const faulty = data.faulty.includes(node) ? " (faulty)" : "";
      const role = node === data.tree?.gateway ? " (gateway)" : "";
      plot.showTip(...this.drawing.centres[node], this.nameOf(node) + role + faulty, rows);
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

  step(direction) {
    this.select(clamp(this.node + direction, 0, this.data.names.length - 1), -1);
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
