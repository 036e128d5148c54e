// Numbers in the units that people read. The units are those of support/units.py.

/**
 * Each quantity has a title and its units, smallest first. A unit is its name, its size, and the
 * value from which it is used.
 */
const QUANTITIES = {
  samples: { title: "Input samples", units: [["", 1, 0]] },
  seconds: {
    title: "Time",
    units: [
      ["ms", 1e-3, 0],
      ["s", 1, 1],
      ["min", 60, 120],
      ["h", 3600, 7200],
      ["days", 86400, 172800],
      ["years", 31557600, 63115200],
    ],
  },
  bytes: { title: "Bytes on air", units: thousands(["B", "kB", "MB", "GB", "TB"], 1) },
  joules: { title: "Energy", units: thousands(["nJ", "µJ", "mJ", "J", "kJ", "MJ"], 1e-9) },
  metres: { title: "Distance", units: thousands(["mm", "m", "km"], 1e-3) },
};

function thousands(names, smallest) {
  return names.map((name, power) => {
    const size = smallest * 1000 ** power;
    return [name, size, power && 0.9995 * size];
  });
}

function unitFor(quantity, value) {
  const [name, size] = QUANTITIES[quantity].units.findLast(([, , from]) => (value || 1) >= from);
  return { name, size };
}

/** Return a number as text. It gets an exponent if it would otherwise be a long row of digits. */
function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e15)) {
    const options = { notation: "scientific", maximumSignificantDigits: digits };
    return value.toLocaleString("en", options).replace("E", "e").replaceAll("-", "−");
  }
  const options = size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value || 0).toLocaleString("en", options).replace("-", "−");
}

function inUnits(quantity, value, unit = unitFor(quantity, value)) {
  const amount = number(value / unit.size);
  return `${amount} ${amount === "1" ? unit.name.replace(/(day|year)s/, "$1") : unit.name}`.trim();
}

/** Return the samples from one point in time to the next as text, given all the points. */
function samplesUpTo(samples, index) {
  const [first, last] = [(samples[index - 1] ?? 0) + 1, samples[index]];
  return first < last ? `samples ${number(first)} to ${number(last)}` : `sample ${number(last)}`;
}

function decibels(value) {
  return `${value.toFixed(1).replace("-", "−")} dB`;
}

function percent(share) {
  return `${number(100 * share, 2)}%`;
}
