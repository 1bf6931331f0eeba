// Draws the figures of core/parts/chart.html, and offers each one's data as a table.

const plotlyLoaded = new Promise((resolve) => {
  const src = new URL("plotly.min.js", import.meta.url);
  document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve }));
});

const AXIS = { gridcolor: "#e3e6ec", linecolor: "#c5cbd6", zeroline: false, automargin: true, ticklabelstandoff: 4, title: { standoff: 8 } };
const LOOK = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#374151" },
  margin: { l: 10, r: 22, t: 30, b: 10 },
  paper_bgcolor: "rgba(0,0,0,0)",
  plot_bgcolor: "rgba(0,0,0,0)",
  legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
  modebar: { orientation: "v", bgcolor: "rgba(255,255,255,0.7)", color: "#8793a5", activecolor: "#1a66b8" },
  xaxis: AXIS,
  yaxis: AXIS,
};
// A fixed list of buttons: the default one offers to upload the figure, which is plant data, to another host.
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtons: [["toImage", "resetScale2d"]] };

// A chart keeps its width on the screen when printed, and the paper would cut off its right end.
const PAPER_WIDTH = 660;
const relayoutAll = (change) => document.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.relayout(plot, { ...change }));
addEventListener("beforeprint", () => relayoutAll({ width: PAPER_WIDTH }));
addEventListener("afterprint", () => relayoutAll({ width: null, height: null, autosize: true }));

export function drawAll(root) {
  const figures = [...root.querySelectorAll("[data-chart]")];
  return Promise.all(figures.map((figure) => draw(figure, JSON.parse(figure.querySelector("script").textContent))));
}

export async function draw(figure, { data, layout }) {
  const details = figure.querySelector("details");
  const fill = () => details.open && details.querySelector(".chart-data").replaceChildren(tableOf(data, layout));
  details.ontoggle = fill;
  fill();
  await plotlyLoaded;
  await Plotly.react(figure.querySelector(".plot"), structuredClone(data), { template: { layout: LOOK }, ...layout }, CONFIG);
  figure.dataset.drawn = "yes";
}

function tableOf(data, layout) {
  const table = Object.assign(document.createElement("table"), { className: "table table-sm" });
  const addRow = (section, cell, values) =>
    section.insertRow().append(...values.map((value) => Object.assign(document.createElement(cell), { textContent: shown(value) })));
  const traces = data.filter((trace) => trace.x && trace.hoverinfo !== "skip");
  const hasGrid = traces.some((trace) => trace.z);
  const titles = [layout.xaxis?.title?.text ?? "", layout.yaxis?.title?.text ?? ""];
  addRow(table.createTHead(), "th", ["Series", ...titles, ...(hasGrid ? ["Value"] : [])]);
  const body = table.createTBody();
  for (const trace of traces) {
    // A heat map drawn in logarithms carries its real values as customdata.
    const grid = trace.z && (trace.customdata ?? trace.z);
    if (grid) grid.forEach((row, j) => row.forEach((value, i) => addRow(body, "td", [trace.name, trace.x[i], trace.y[j], value])));
    else trace.x.forEach((x, i) => addRow(body, "td", [trace.name, x, trace.y[i] === trace.meta?.zero ? 0 : trace.y[i]]));
  }
  return table;
}

function shown(value) {
  if (typeof value !== "number") return String(value ?? "").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  return value !== 0 && Math.abs(value) < 0.01 ? value.toExponential(3) : String(Number(value.toPrecision(6)));
}
