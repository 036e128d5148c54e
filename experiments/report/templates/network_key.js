// The key beneath the network. It explains only what the map shows at the slider's time.

function keyMark(width, ...shapes) {
  return svg("svg", { width, height: 14 }, ...shapes);
}

function keyDot(look) {
  return keyMark(14, svg("circle", { cx: 7, cy: 7, r: 5.5, ...look }));
}

function networkKey(map) {
  const entries = [...colourKey(map), ...stateKey(map), ...linkKey(map)];
  return entries.map((parts) => html("li", {}, ...parts));
}

function* colourKey(map) {
  const { data, nodeMode, frame } = map;
  const [low, high] = map.errorRange;
  if (nodeMode === "error") {
    const step = (_, i) =>
      svg("rect", { x: 4 * i, y: 2, width: 4, height: 10, fill: errorColour(i / 19) });
    const scale = keyMark(80, ...Array.from({ length: 20 }, step));
    yield [`${data.measure} ${number(low)}`, scale, `${number(high)} dB or more`];
    if (data.errors[frame].includes(null)) yield [keyDot({ fill: NO_VALUE }), "no value"];
    return;
  }
  const joined = map.clusters.filter((_, node) => !map.alone.has(node));
  const shown = [...new Set(joined)].sort((a, b) => a - b);
  if (shown.length <= data.colours.length) {
    yield* shown.map((each) => [
      keyDot({ fill: map.clusterColour(each) }),
      `cluster ${data.clusterNames[each]}`,
    ]);
  }
  if (map.alone.size) yield [keyDot({ fill: NO_VALUE }), "alone in its cluster"];
}

function* stateKey(map) {
  const { charges, names, tree } = map.data;
  const anyNode = (test) => names.some((_, node) => test(node));
  const hollow = { fill: "#fff", stroke: INK, "stroke-width": 1.5, "stroke-dasharray": "3 2" };
  const ring = { fill: "none", stroke: BATTERY_COLOUR, "stroke-width": 2.5 };
  const cross = { d: "M2,2l10,10M12,2l-10,10", stroke: EMPTY_COLOUR, "stroke-width": 2 };
  const square = { d: "M2,2h10v10h-10z", fill: INK };
  if (tree) yield [keyDot({ ...ring, stroke: LINK_COLOURS.tree }), "gateway"];
  if (charges) yield [keyDot(ring), "battery left"];
  if (charges?.[map.frame].includes(0)) yield [keyMark(14, svg("path", cross)), "empty"];
  if (anyNode((node) => map.has(node, "fault"))) yield [keyMark(14, svg("path", square)), "faulty"];
  if (anyNode((node) => map.offShare(node))) yield [keyDot(hollow), "off"];
}

function* linkKey({ linkMode, most: { [linkMode]: most } }) {
  if (!(most > 0)) return;
  const words = {
    delivered: `up to ${number(most)} messages delivered so far`,
    bytes: `up to ${inUnits("bytes", most)} so far`,
    tree: `up to ${number(most)} messages sent up the tree`,
    lost: "up to 100% lost, over the whole run",
    weight: `weight up to ${number(most, 2)}`,
  };
  const wedge = svg("path", { d: "M0,7L30,4v6z", fill: LINK_COLOURS[linkMode] });
  yield [keyMark(30, wedge), words[linkMode]];
}
