// Stacked horizontal bars.

function partSeries(part, index, theme) {
  const color = seriesColor(theme, part.color);
  const itemStyle = { color: part.pale ? `${color}73` : color };
  return { type: "bar", name: `part ${index}`, stack: "all", data: part.values, barWidth: 18, itemStyle };
}

/** At the end of each bar: its interval, and its total unless the parts are shares of a whole. */
function endSeries(chart, totals, theme) {
  const data = totals.map((total, row) => [row, ...(chart.intervals[row] ?? [total, total])]);
  const renderItem = ({ dataIndex: row }, api) => {
    const [low, high] = [1, 2].map((end) => api.coord([Math.max(0, api.value(end)), row]));
    const text = valueText(chart.x, totals[row], 3);
    const style = { text, x: high[0] + 6, y: high[1], verticalAlign: "middle", fill: theme.ink, font: `12px ${FONT}` };
    const interval = high[0] - low[0] >= 1 ? [whisker(low, high, theme.ink)] : [];
    return { type: "group", children: [{ type: "text", style }, ...interval] };
  };
  return { type: "custom", data, encode: { y: 0, x: 2 }, renderItem, clip: false, silent: true, z: 5 };
}

function drawBars(chart, frame) {
  const { theme, width, top } = frame;
  const shares = chart.x.unit === "share";
  const totals = chart.rows.map((_, row) => chart.parts.reduce((sum, part) => sum + part.values[row], 0));
  const parts = legend(chart.parts.map((part, index) => ({ id: `part ${index}`, text: part.name })), frame, top, 12);
  const series = chart.parts.map((part, index) => partSeries(part, index, theme));

  const describe = ([{ dataIndex: row }]) => {
    const rows = chart.parts.flatMap(({ name, values }, index) =>
      values[row] === null ? [] : { color: series[index].itemStyle.color, name, value: valueText(chart.x, values[row]) });
    const interval = chart.intervals[row] ? intervalText(chart.x, ...chart.intervals[row]) : "";
    if (!shares) rows.push({ name: "total", value: valueText(chart.x, totals[row]) + interval });
    return { title: chart.rows[row], rows };
  };

  const yAxis = { ...axis({ label: "", categories: chart.rows }, theme, 0), inverse: true };
  yAxis.axisLabel = { color: theme.ink, interval: 0, formatter: (row) => shortened(chart.rows[row], 0.42 * width) };
  return {
    height: parts.bottom + 30 * Math.max(2, chart.rows.length) + 52,
    option: {
      grid: { ...grid(parts.bottom + 6), right: shares ? 12 : 62 },
      legend: { ...parts.option, selectedMode: false },
      xAxis: { ...axis(chart.x, theme, 0.6 * width), max: shares ? 1 : undefined },
      yAxis,
      tooltip: { ...tooltip(theme, "axis", describe), axisPointer: { type: "shadow" } },
      series: shares ? series : [...series, endSeries(chart, totals, theme)],
    },
  };
}
