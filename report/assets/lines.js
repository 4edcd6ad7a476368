// Line charts, with intervals and marked events.

const SYMBOLS = ["circle", "rect", "triangle", "diamond", "roundRect"];
const DASHES = { solid: "solid", dashed: [6, 4], dotted: [2, 3] };
const CROSS = "path://M0 6h6V0h2v6h6v2H8v6H6V8H0z";

/** What stands for a stroke where points are not joined: a full symbol, a hollow one or a cross. */
function dotStyle(stroke, symbol, color) {
  const itemStyle = stroke === "dashed" ? { color: "transparent", borderColor: color, borderWidth: 1.25 } : { color };
  return {
    symbol: stroke === "dotted" ? CROSS : symbol, symbolSize: stroke === "solid" ? 8 : 14, showSymbol: true,
    itemStyle, lineStyle: { opacity: 0 },
  };
}

function lineSeries(chart, line, id, theme) {
  const fits = (scale, value) => value !== null && (!scale.log || value > 0);
  const data = line.points.filter(([x]) => fits(chart.x, x)).map(([x, y]) => [x, fits(chart.y, y) ? y : null]);
  const color = seriesColor(theme, line.color);
  const symbol = SYMBOLS[line.color % SYMBOLS.length];
  const hollow = line.stroke !== "solid";
  const isSparse = data.length <= (line.stroke === "dotted" ? 1 : 24);
  // A few points between two gaps make too short a line to see, or none, so they get their symbols.
  const isGap = (index) => (data[index]?.[1] ?? null) === null;
  const isAlone = (index) => [-1, 1].every((side) => [1, 2, 3].some((steps) => isGap(index + side * steps)));
  return {
    type: "line", name: id, data, symbol, showAllSymbol: true, clip: false,
    symbolSize: (_, { dataIndex }) => (isSparse || isAlone(dataIndex) ? 6 : 0),
    showSymbol: isSparse || data.some(([, y], index) => y !== null && isAlone(index)),
    itemStyle: hollow ? { color: theme.paper, borderColor: color, borderWidth: 1.25 } : { color },
    lineStyle: { color, width: data.length > 150 ? 1.25 : 2, type: DASHES[line.stroke] },
    ...(chart.dots && dotStyle(line.stroke, symbol, color)),
  };
}

function intervalSeries(line, id, theme) {
  const renderItem = (_, api) => {
    const end = (index) => api.coord([api.value(0), api.value(index)]);
    return whisker(end(1), end(2), seriesColor(theme, line.color));
  };
  const data = line.intervals;
  return { type: "custom", name: id, data, encode: { x: 0, y: [1, 2] }, renderItem, clip: true, silent: true };
}

/** Labels take turns on three lines above the plot; one that finds no room is left to the tooltip. */
function markSeries(chart, [from, to], { theme, width }) {
  const ends = [-Infinity, -Infinity, -Infinity];
  const data = chart.marks.map(([x, name]) => {
    const text = shortened(name, width / 2.5);
    const at = ((x - from) / (to - from || 1)) * (width - 70);
    const flips = at + textWidth(text) > width - 70;
    const start = flips ? at - textWidth(text) : at;
    const row = ends.findIndex((end) => end + 12 < start);
    if (row >= 0) ends[row] = start + textWidth(text);
    const label = { show: row >= 0, formatter: () => text, align: flips ? "right" : "left", distance: 9 + 14 * row };
    return { xAxis: x, label };
  });
  const markLine = {
    data, silent: true, symbol: "none", label: { color: theme.ink },
    lineStyle: { color: theme.muted, type: [3, 3] },
  };
  return { series: { type: "line", data: [], markLine }, height: 16 * ends.filter(Number.isFinite).length };
}

function horizontalAxis(scale, [from, to], { theme, width }) {
  const option = { ...axis(scale, theme, width - 70), splitLine: { show: false } };
  if (scale.categories.length) {
    const pitch = (width - 80) / scale.categories.length;
    option.axisLabel.rotate = most(scale.categories.map(textWidth)) + 6 > pitch ? 40 : 0;
    option.axisLabel.interval = Math.floor(18 / pitch);
    option.axisLabel.hideOverlap = false;
  } else if (scale.unit === "seconds") {
    const unit = timeUnit(to - from);
    const least = (to - from) / unit[0] / Math.max(2, width / 110);
    const power = 10 ** Math.floor(Math.log10(least || 1));
    option.interval = unit[0] * power * [1, 2, 5, 10].find((step) => step * power >= least);
    [option.min, option.max] = [Math.floor(from / option.interval) * option.interval, to];
    option.axisLabel.formatter = (value) => duration(value, 6, unit);
    option.axisLabel.showMaxLabel = false;
  } else if (scale.log && from > 0 && to > 10 * from) {
    // Rounding up to a power of ten could leave a quarter of the chart empty.
    option.max = 1.2 * to;
    option.axisLabel.showMaxLabel = false;
  } else {
    option.scale = from > to / 4;
  }
  return option;
}

function describeLines(chart, theme, hovered, [from, to]) {
  const [shared, own, at] = chart.across ? [chart.y, chart.x, 1] : [chart.x, chart.y, 0];
  const points = hovered.filter(({ seriesIndex, data }) => seriesIndex < chart.lines.length && data[1] !== null);
  const rows = points.map(({ seriesIndex, data }) => {
    const line = chart.lines[seriesIndex];
    const interval = line.intervals.find(([x]) => x === data[0]);
    return {
      color: seriesColor(theme, line.color),
      name: line.variant ? `${line.name}, ${line.variant}` : line.name,
      value: valueText(own, data[1 - at]) + (interval ? intervalText(own, interval[1], interval[2]) : ""),
    };
  });
  const place = hovered[0].data[at];
  const near = chart.marks.filter(([x]) => Math.abs(x - place) <= (to - from) / 100).slice(0, 8);
  rows.push(...near.map(([x, name]) => ({ name, value: valueText(chart.x, x) })));
  return { title: `${shared.label}: ${valueText(shared, place)}`, rows };
}

function drawLines(chart, frame) {
  const { theme, width, top } = frame;
  const names = [...new Set(chart.lines.map((line) => line.name))];
  const id = (line) => `name ${names.indexOf(line.name)}`;
  const colors = legend(names.map((text) => ({ id: id({ name: text }), text })), frame, top, 24);

  const variants = [...new Map(chart.lines.filter((line) => line.variant).map((line) => [line.variant, line.stroke]))];
  const strokes = legend(variants.map(([text, id]) => ({ id, text })), frame, colors.bottom, 24);
  const samples = variants.map(([, name]) => ({
    type: "line", name, data: [], itemStyle: { opacity: 0 }, lineStyle: { color: theme.muted, type: DASHES[name] },
    ...(chart.dots && dotStyle(name, "circle", theme.muted)),
  }));

  const xs = chart.lines.flatMap((line) => line.points.map(([x]) => x)).concat(chart.marks.map(([x]) => x));
  const span = [-most(xs.map((x) => -x)), most(xs)];
  const marks = markSeries(chart, span, frame);
  const highest = most(chart.lines.flatMap((line) => line.points.map(([, y]) => y)));

  const plotTop = strokes.bottom + marks.height + 10;
  const describe = (hovered) => describeLines(chart, theme, hovered, span);
  return {
    height: plotTop + (chart.x.unit === "seconds" ? 210 : 280),
    option: {
      grid: grid(plotTop),
      legend: [colors.option, { ...strokes.option, selectedMode: false, textStyle: { color: theme.muted } }],
      xAxis: horizontalAxis(chart.x, span, frame),
      yAxis: axis(chart.y, theme, 260, highest),
      tooltip: { ...tooltip(theme, "axis", describe), axisPointer: { axis: chart.across ? "y" : "x" } },
      series: [
        ...chart.lines.map((line) => lineSeries(chart, line, id(line), theme)),
        ...chart.lines.filter((line) => line.intervals.length).map((line) => intervalSeries(line, id(line), theme)),
        ...samples,
        marks.series,
      ],
    },
  };
}
