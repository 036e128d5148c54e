// The key beneath the network, for what the map shows at present.

function keyMark(width, ...shapes) {
  return svg("svg", { width, height: 14 }, ...shapes);
}

function keyDot(look) {
  return keyMark(14, svg("circle", { cx: 7, cy: 7, r: 5.5, ...look }));
}

function networkKey(map) {
  const entries = [...colourKey(map), ...stateKey(map.data), ...linkKey(map)];
  return entries.map((parts) => html("li", {}, ...parts));
}

function* colourKey({ data, nodeMode, frame, errorRange: [low, high] }) {
  if (nodeMode === "error") {
    const step = (_, i) =>
      svg("rect", { x: 4 * i, y: 2, width: 4, height: 10, fill: errorColour(i / 19) });
    const scale = keyMark(80, ...Array.from({ length: 20 }, step));
    yield [`${data.measure} ${number(low)}`, scale, `${number(high)} dB or more`];
    if (data.errors[frame].includes(null)) yield [keyDot({ fill: NO_VALUE }), "no value"];
  } else if (data.clusterNames.length <= data.colours.length) {
    yield* data.clusterNames.map((name, i) => [keyDot({ fill: data.colours[i] }), name]);
  }
}

function* stateKey({ charges, faulty, tree }) {
  const ring = { fill: "none", stroke: BATTERY_COLOUR, "stroke-width": 2.5 };
  const cross = { d: "M2,2l10,10M12,2l-10,10", stroke: EMPTY_COLOUR, "stroke-width": 2 };
  const square = { d: "M2,2h10v10h-10z", fill: INK };
  if (tree) yield [keyDot({ ...ring, stroke: LINK_COLOURS.tree }), "gateway"];
  if (charges) yield [keyDot(ring), "battery left"];
  if (charges?.at(-1).includes(0)) yield [keyMark(14, svg("path", cross)), "empty"];
  if (faulty.length) yield [keyMark(14, svg("path", square)), "faulty"];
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
