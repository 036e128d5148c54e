// Helpers that build elements and controls. Text enters the page only as text nodes, so an id or a
// label from a user's file can never be read as markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

/** Return the least and the greatest of the values that are finite numbers. */
function extent(values) {
  const numbers = values.filter(Number.isFinite);
  return [
    numbers.reduce((a, b) => Math.min(a, b), Infinity),
    numbers.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
}

/** Return the index of the item with the least distance, or -1 if none is within reach. */
function nearest(items, distance, reach = Infinity) {
  let found = -1;
  items.forEach((item, index) => {
    const own = distance(item, index);
    if (own < reach) [found, reach] = [index, own];
  });
  return found;
}

/** Add buttons to a figure's heading, one for each of the named options. The first is chosen. */
function addChoice(figure, title, options, onChoice) {
  const buttons = Object.entries(options).map(([key, name], index) => {
    const button = html("button", { "aria-pressed": index === 0 }, name);
    button.addEventListener("click", () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      onChoice(key);
    });
    return button;
  });
  if (buttons.length < 2) return;
  const attributes = { class: "choice", role: "group", "aria-label": title };
  figure
    .querySelector(".heading")
    .append(html("div", attributes, html("span", {}, title), ...buttons));
}

/** The area of a drawing, with a tip that follows the mouse, a finger or the arrow keys. */
class Plot {
  constructor(surface, description) {
    this.tip = html("div", { class: "tip", role: "status", hidden: "" });
    const label = `${description}. The arrow keys show its values.`;
    const attributes = { class: "plot", tabindex: 0, role: "group", "aria-label": label };
    this.element = html("div", attributes, surface, this.tip);
  }

  get width() {
    return this.element.clientWidth;
  }

  get height() {
    return this.element.clientHeight;
  }

  /**
   * Pass the reader's actions on to the chart's draw(), pointAt(x, y), step(±1) and leave(). The up
   * and down keys call its stepDown(±1), if it has that method.
   */
  connect(chart) {
    const on = (type, listener) => this.element.addEventListener(type, listener);
    const point = (event) => {
      const box = this.element.getBoundingClientRect();
      chart.pointAt(event.clientX - box.left, event.clientY - box.top);
    };
    on("pointerdown", point);
    on("pointermove", point);
    // A finger leaves as soon as it lifts, so its tip stays until something else is touched.
    on("pointerleave", (event) => event.pointerType === "mouse" && chart.leave());
    on("blur", () => chart.leave());
    on("keydown", (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey) return; // These are for the browser.
      const across = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const down = chart.stepDown && { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (across) chart.step(across);
      if (down) chart.stepDown(down);
      if (across || down) event.preventDefault(); // Otherwise the key would also scroll the page.
      if (event.key === "Escape") chart.leave();
    });
    // A plot has no width inside a closed <details>, and is drawn once it gets one. Drawing may
    // resize the plot, which an observer must not do, so it waits for the next animation frame.
    const redraw = () => this.width && chart.draw();
    new ResizeObserver(() => requestAnimationFrame(redraw)).observe(this.element);
    redraw();
  }

  /**
   * Show the tip beside the place x, y. A row is either a note, which is a string, or a list of a
   * name, a value and an optional swatch.
   */
  showTip(x, y, title, rows) {
    const pair = ([name, value, swatch = ""]) =>
      html("div", {}, swatch, html("span", {}, name), html("b", {}, value));
    const lines = rows.map((row) => (Array.isArray(row) ? pair(row) : html("small", {}, row)));
    this.tip.replaceChildren(html("strong", {}, title), ...lines);
    this.tip.hidden = false;
    const [width, height, gap] = [this.tip.offsetWidth, this.tip.offsetHeight, 16];
    const left = x + gap + width < this.width ? x + gap : x - gap - width;
    const beside = left >= 0;
    const top = beside ? y - height / 2 : y > height + gap ? y - height - gap : y + gap;
    this.tip.style.left = `${clamp(left, 0, this.width - width)}px`;
    this.tip.style.top = `${Math.max(0, Math.min(top, this.height - height))}px`;
  }

  hideTip() {
    this.tip.hidden = true;
  }
}
