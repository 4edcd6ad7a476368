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

/** The distance to the nearest node in the same row, as a share of the width. */
const elbowRoom = (node, nodes) =>
  nodes.reduce((room, it) => (it !== node && it.row === node.row ? Math.min(room, Math.abs(it.x - node.x)) : room), 1);

function linkSeries({ nodes, links }, theme, width, byLoad, mostBytes) {
  // The links that fan out from one node share the width that a single one would have.
  const fans = nodes.map((_, index) => Math.sqrt(links.filter((link) => link.lower === index).length));
  const renderItem = ({ dataIndex }, api) => {
    const link = links[dataIndex];
    const node = nodes[link.lower];
    const [[x1, y1], [x2, y2]] = [nodes[link.upper], node].map(({ x, row }) => api.coord([x, row]));
    const middle = (y1 + y2) / 2;
    const unlimited = byLoad && link.load === null;
    const widest = (width * elbowRoom(node, nodes)) / 6 + 0.25;
    const style = {
      stroke: unlimited ? theme.load[0] : api.visual("color"), fill: "none",
      lineWidth: Math.min(1 + 4 * Math.sqrt(link.bytes / mostBytes), widest) / fans[link.lower],
      lineDash: unlimited ? [4, 3] : undefined,
    };
    return { type: "bezierCurve", shape: { x1, y1, cpx1: x1, cpy1: middle, cpx2: x2, cpy2: middle, x2, y2 }, style };
  };
  const data = links.map(({ lower, load, bytes }) => [nodes[lower].x, nodes[lower].row, byLoad ? Math.min(1, load) : bytes]);
  return { type: "custom", data, renderItem, silent: true, z: 1 };
}

/** `overhang` is the room for a label beyond the plot's `width`. */
function nodeSeries({ nodes }, theme, width, overhang) {
  const room = (node) => width * elbowRoom(node, nodes);
  const size = (node) => Math.max(2.5, Math.min(20, 0.82 * room(node)));
  const text = (node) => (node.sites > 1 ? `× ${valueText({}, node.sites)}` : shortened(node.name, 160));
  const isLast = (node) => node.row === nodes.at(-1).row;
  const fits = (node) => {
    const beside = Math.min(room(node) - size(node), width * (1 - node.x) + overhang - size(node) / 2);
    return textWidth(text(node)) + 8 < (isLast(node) ? room(node) : beside);
  };
  const data = nodes.map((node) => {
    const isOrigin = node.parent === null;
    const fill = node.hit_ratio === null && { color: isOrigin ? theme.muted : theme.paper };
    return {
      value: [node.x, node.row, node.hit_ratio ?? 0],
      visualMap: !fill,
      symbol: isOrigin ? "diamond" : node.sites > 1 ? "rect" : "circle",
      symbolSize: node.sites > 1 ? [size(node), Math.max(14, size(node))] : size(node),
      itemStyle: { ...fill, borderWidth: Math.min(0.75, size(node) / 14) },
      label: {
        show: !isOrigin && fits(node), position: isLast(node) ? "bottom" : "right", formatter: () => text(node),
      },
    };
  });
  const itemStyle = { borderColor: theme.muted, opacity: 1 };
  return { type: "scatter", data, itemStyle, label: { color: theme.muted }, clip: false, z: 2 };
}

function drawTree(chart, { theme, width, top }) {
  const byLoad = chart.links.some((link) => link.load !== null);
  const mostBytes = Math.max(1, ...chart.links.map((link) => link.bytes));
  const narrow = width < 560;
  const ramp = (seriesIndex, text, max, color, place) => ({
    type: "continuous", seriesIndex, dimension: 2, min: 0, max, text, inRange: { color }, hoverLink: false,
    orient: "horizontal", itemWidth: 10, itemHeight: 110, padding: 2, textStyle: { color: theme.ink }, ...place,
  });
  const second = narrow ? { top: top + 22, left: 0 } : { top, left: 270 };
  const linkEnds = byLoad ? ["100%", "link load: 0%"] : [bytes(mostBytes, 3), "link traffic: 0"];

  const labels = chart.rows.map((text) => shortened(text, Math.min(200, 0.28 * width)));
  const counts = labels.map(() => 0);
  chart.nodes.forEach((node) => (counts[node.row] += node.sites));
  const sizes = counts.map((count) => (count > 1 ? `${valueText({}, count)} sites` : ""));
  const [left, right] = [most([...labels, ...sizes].map(textWidth)) + 14, narrow ? 2 : 30];
  const yAxis = { ...axis({ label: "", categories: labels }, theme, 0), inverse: true, axisLine: { show: false } };
  yAxis.axisLabel = { color: theme.ink, lineHeight: 16, formatter: (row) => `${labels[row]}\n${sizes[row]}`.trim() };
  const plotTop = second.top + 16;
  return {
    height: plotTop + Math.min(720, 78 * labels.length),
    option: {
      grid: { top: plotTop, left, right, bottom: 0 },
      visualMap: [
        ramp(1, ["100%", "hit ratio: 0%"], 1, theme.hits, { top, left: 0 }),
        ramp(0, linkEnds, byLoad ? 1 : mostBytes, theme.load, second),
      ],
      xAxis: { type: "value", min: 0, max: 1, show: false },
      yAxis,
      tooltip: tooltip(theme, "item", ({ dataIndex }) => describeNode(chart.nodes[dataIndex])),
      series: [
        linkSeries(chart, theme, width - left - right, byLoad, mostBytes),
        nodeSeries(chart, theme, width - left - right, right),
      ],
    },
  };
}
