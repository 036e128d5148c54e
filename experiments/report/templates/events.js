// Labelled marks on a chart for the events of a run, such as a fault or a moved target.

const [LANE_HEIGHT, MOST_LANES] = [15, 5]; // A lane is a line of labels above the chart.
const LABEL_GAP = 4;

/** Return the width in pixels that a text has in a chart. */
function textWidth(text) {
  textWidth.pen ??= html("canvas").getContext("2d");
  textWidth.pen.font = "12px system-ui, sans-serif";
  return textWidth.pen.measureText(text).width;
}

/**
 * Give each event's label a left edge and a lane. Each event has an x and a label.
 *
 * A label takes the lowest lane that has room for it. If no lane has, the event gets no lane, and
 * only the tip names it.
 */
function placeEvents(events, width) {
  const placed = [];
  for (const event of events) {
    const length = textWidth(event.label);
    const left = clamp(event.x - length / 2, 0, Math.max(0, width - length));
    const [from, to] = [left - 2 * LABEL_GAP, left + length + 2 * LABEL_GAP];
    const isTaken = (lane) =>
      placed.some((other) => other.lane === lane && other.left < to && from < other.right);
    const lane = Array.from({ length: MOST_LANES }, (_, i) => i).find((each) => !isTaken(each));
    placed.push({ ...event, left, right: left + length, lane });
  }
  return placed;
}

/** Return the height that the labels need above the chart. */
function roomForEvents(placed) {
  return LANE_HEIGHT * Math.max(0, ...placed.map(({ lane }) => (lane ?? -1) + 1));
}

/** Return a line for each event, and then the labels, so that no line crosses out a label. */
function eventShapes(placed, { top, bottom }) {
  const foot = (lane) => top - LANE_HEIGHT * (lane ?? 0);
  const lines = placed.map(({ x, lane }) =>
    svg("line", { class: "event", x1: x, x2: x, y1: foot(lane) - 2, y2: bottom }),
  );
  const labels = placed
    .filter(({ lane }) => lane !== undefined)
    .map(({ left, lane, label }) =>
      svg("text", { class: "label event-label", x: left, y: foot(lane) - 5 }, label),
    );
  return [...lines, ...labels];
}
