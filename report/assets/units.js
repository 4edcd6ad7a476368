// Numbers with their units.

const digits = (value, count) => value.toLocaleString("en", { maximumSignificantDigits: count });

function plainNumber(value, count) {
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return Number(value.toPrecision(count)).toExponential();
  return size >= 10 ** count ? Math.round(value).toLocaleString("en") : digits(value, count);
}

function bytes(value, count) {
  const step = Math.max(0, Math.min(5, Math.floor(Math.log10(Math.abs(value)) / 3)));
  return `${digits(value / 1000 ** step, count)} ${["B", "kB", "MB", "GB", "TB", "PB"][step]}`;
}

/** A value that stands alone, as in a tooltip. */
function valueText(scale, value) {
  const count = scale.unit === "milliseconds" ? 3 : 4;
  if (scale.categories?.length) return scale.categories[value] ?? "";
  if (scale.unit === "bytes") return bytes(value, count);
  if (scale.unit === "share") return `${plainNumber(100 * value, count)}%`;
  if (scale.unit === "milliseconds" && value >= 10 && value < 1000) return `${value.toFixed(1)} ms`;
  return plainNumber(value, count) + ({ milliseconds: " ms", seconds: " s" }[scale.unit] ?? "");
}

const AXIS_UNITS = { milliseconds: " (ms)", seconds: " (s)" };
const axisName = (scale) => scale.label + (AXIS_UNITS[scale.unit] ?? "");
const tickText = (scale, value) => (AXIS_UNITS[scale.unit] ? plainNumber(value, 4) : valueText(scale, value));
