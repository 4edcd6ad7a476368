// Runs at the end of a report for check-report: opens every menu's options, and hovers over and saves every chart.

const [problems, texts, kinds] = [[], [], new Set()];

// A real download would need waiting for, and the probe must end before the page has loaded.
let saved;
globalThis.Blob = class extends Blob {
  constructor(parts, options) {
    super(parts, options);
    saved = parts.join("");
  }
};
HTMLAnchorElement.prototype.click = () => {};

function reveal(figure) {
  for (let option = figure.closest("section"); option; option = option.parentElement.closest("section")) {
    const menu = option.parentElement.querySelector("select");
    menu.selectedIndex = [...option.parentElement.querySelectorAll(":scope > section")].indexOf(option);
    menu.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

/** The tooltip's text at the last value of the first series that has values to read. */
function hover(plot, kind) {
  const chart = echarts.getInstanceByDom(plot);
  const seriesIndex = kind === "tree" ? 1 : 0;
  const { data } = chart.getOption().series[seriesIndex];
  const dataIndex = data.findLastIndex((value) => value !== null && value[1] !== null);
  chart.dispatchAction({ type: "showTip", seriesIndex, dataIndex });
  return plot.querySelector(".tip")?.textContent ?? "";
}

for (const figure of document.querySelectorAll("figure")) {
  const { title, kind } = JSON.parse(figure.querySelector("script").textContent);
  const check = (holds, problem) => holds || problems.push(`${title}: ${problem}`);
  const plot = figure.querySelector(".plot");
  kinds.add(kind);
  reveal(figure);

  const drawing = plot.querySelector("svg");
  const marks = drawing?.querySelectorAll("path").length ?? 0;
  check(marks > 3 && drawing.getBoundingClientRect().height > 50, "it is not drawn");
  if (!drawing) continue;
  check(!/NaN|undefined/.test(drawing.outerHTML), "it has NaN or undefined in it");
  const tip = hover(plot, kind);
  check(/\d/.test(tip), "hovering shows no value");

  figure.querySelector("button").click();
  const file = new DOMParser().parseFromString(saved, "image/svg+xml");
  check(!file.querySelector("parsererror, img, script"), "its SVG is malformed, or has a name as markup");
  check(file.querySelectorAll("path").length > 3, "its SVG is empty");
  texts.push(drawing.textContent, tip, file.documentElement.textContent);
}

if (document.querySelector("img")) problems.push("a name became an element");
if (!document.querySelector("main > .headline:first-of-type")) problems.push("the page does not open with a finding");

const seen = JSON.stringify({ problems, kinds: [...kinds].sort(), text: texts.join("\n") });
const result = { id: "probed", type: "application/json", textContent: seen.replaceAll("<", "\\u003c") };
document.body.append(Object.assign(document.createElement("script"), result));
