// The tree: caches coloured by hit ratio, links by load.

const SHARE = { unit: "share" };
const BYTES = { unit: "bytes" };

function describeNode(node) {
  const several = node.sites > 1;
  const rows = [
    ["sites", several ? node.sites : null, {}],
    ["requests", node.requests, {}],
    ["hit ratio", node.hit_ratio, SHARE],
    [several ? "highest uplink load" : "uplink load", node.load, SHARE],
    [several ? "most uplink traffic" : "uplink traffic", node.parent === null ? null : node.bytes, BYTES],
  ];
  const known = rows.filter(([, value]) => value !== null);
  return { title: node.name, rows: known.map(([name, value, scale]) => ({ name, value: valueText(scale, value) })) };
}

function linkSeries({ nodes }, theme, byLoad, mostBytes) {
  const renderItem = ({ dataIndex }, api) => {
    const node = nodes[dataIndex + 1];
    const [[x1, y1], [x2, y2]] = [nodes[node.parent], node].map(({ x, row }) => api.coord([x, row]));
    const middle = (y1 + y2) / 2;
    const unlimited = byLoad && node.load === null;
    const style = {
      stroke: unlimited ? theme.load[0] : api.visual("color"), fill: "none",
      lineWidth: 1 + 4 * Math.sqrt(node.bytes / mostBytes), lineDash: unlimited ? [4, 3] : undefined,
    };
    return { type: "bezierCurve", shape: { x1, y1, cpx1: x1, cpy1: middle, cpx2: x2, cpy2: middle, x2, y2 }, style };
  };
  const data = nodes.slice(1).map((node) => [node.x, node.row, byLoad ? Math.min(1, node.load) : node.bytes]);
  return { type: "custom", data, renderItem, silent: true, z: 1 };
}

function nodeSeries({ nodes }, theme, width) {
  const data = nodes.map((node) => {
    const gaps = nodes.filter((other) => other !== node && other.row === node.row).map(({ x }) => Math.abs(x - node.x));
    const room = width * Math.min(1, ...gaps);
    const size = Math.max(3, Math.min(20, room - 2));
    const text = node.sites > 1 ? `× ${valueText({}, node.sites)}` : node.name;
    const beside = node.parent !== null && textWidth(text) + size + 8 < Math.min(room, width * (1 - node.x));
    return {
      value: [node.x, node.row, node.hit_ratio ?? 0],
      visualMap: node.hit_ratio !== null,
      symbol: node.parent === null ? "diamond" : node.sites > 1 ? "rect" : "circle",
      symbolSize: node.sites > 1 ? [size, Math.max(14, size)] : size,
      itemStyle: node.hit_ratio === null ? { color: node.parent === null ? theme.muted : theme.paper } : {},
      label: { show: beside, formatter: () => text },
    };
  });
  const itemStyle = { borderColor: theme.muted, borderWidth: 0.75, opacity: 1 };
  return { type: "scatter", data, itemStyle, label: { position: "right", color: theme.muted }, clip: false, z: 2 };
}

function drawTree(chart, { theme, width, top }) {
  const byLoad = chart.nodes.some((node) => node.load !== null);
  const mostBytes = Math.max(1, ...chart.nodes.map((node) => node.bytes));
  const narrow = width < 560;
  const ramp = (seriesIndex, text, max, color, place) => ({
    type: "continuous", seriesIndex, dimension: 2, min: 0, max, text, inRange: { color }, hoverLink: false,
    orient: "horizontal", itemWidth: 10, itemHeight: 110, padding: 2, textStyle: { color: theme.ink }, ...place,
  });
  const second = narrow ? { top: top + 22, left: 0 } : { top, left: 270 };
  const linkEnds = byLoad ? ["100%", "link load: 0%"] : [bytes(mostBytes, 3), "link traffic: 0"];

  const labels = chart.rows.map((text) => shortened(text, Math.min(200, 0.28 * width)));
  const left = labels.reduce((widest, text) => Math.max(widest, textWidth(text)), 0) + 14;
  const yAxis = { ...axis({ label: "", categories: labels }, theme, 0), inverse: true, axisLine: { show: false } };
  yAxis.axisLabel = { color: theme.ink, formatter: (row) => labels[row] };
  const plotTop = second.top + 16;
  return {
    height: plotTop + Math.min(720, 78 * labels.length),
    option: {
      grid: { top: plotTop, left, right: 4, bottom: 0 },
      visualMap: [
        ramp(1, ["100%", "hit ratio: 0%"], 1, theme.hits, { top, left: 0 }),
        ramp(0, linkEnds, byLoad ? 1 : mostBytes, theme.load, second),
      ],
      xAxis: { type: "value", min: 0, max: 1, show: false },
      yAxis,
      tooltip: tooltip(theme, "item", ({ dataIndex }) => describeNode(chart.nodes[dataIndex])),
      series: [linkSeries(chart, theme, byLoad, mostBytes), nodeSeries(chart, theme, width - left)],
    },
  };
}
