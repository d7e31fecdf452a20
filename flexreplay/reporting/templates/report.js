const INK = "#1b2a3a";
const PALETTE = ["#2a6fb0", "#e08a1e", "#2f9e7d", "#9aa7b5", "#8a5fbf", "#c8483c", "#5bb8d9", "#8c6d3f", "#d477a8", "#7d9b2f"];

// Plotly reads tags in labels, so names are escaped for it too.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const CONFIG = { displayModeBar: false, responsive: true, showTips: false };
const WIDEST_PHONE_PX = 600;
const SHORTEST_ZOOM_S = 300;
const colourOf = (colour) => (colour < 0 ? INK : PALETTE[colour % PALETTE.length]);
const commonLayout = () => ({ margin: { t: 6, r: 10, b: 30, l: 58 }, font: { family: "system-ui, sans-serif", color: INK }, showlegend: false });
const valueAxis = (unit) => ({ title: { text: asText(unit), standoff: 6 }, gridcolor: "#e8ecf0", zerolinecolor: "#9aa7b5", automargin: true, fixedrange: true });

// A legend is part of the page, where it wraps and can never cover the data.
function legendEntry({ colour, style }, text) {
  const entry = document.createElement("span");
  entry.className = style;
  entry.style.setProperty("--colour", colourOf(colour));
  entry.textContent = text;
  return entry;
}

function chart({ labels, series, unit, stacked, ticks }) {
  const x = labels.map(asText);
  const traces = series.map(({ name, values, colour, style }) => {
    const color = colourOf(colour);
    const trace = { x, y: values, name: asText(name), marker: { color, size: 4 } };
    if (style === "bar") return { ...trace, type: "bar" };
    const line = { color, width: 2, dash: style === "dotted" ? "dot" : "solid" };
    return { ...trace, line, mode: x.length > 50 ? "lines" : "lines+markers" };
  });
  const givenTicks = ticks.length
    ? { tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, text]) => asText(text)), tickangle: 0, ticks: "outside" }
    : {};
  return [traces, {
    barmode: stacked ? "relative" : "group", hovermode: "x unified", hoverlabel: { namelength: -1 },
    xaxis: { type: "category", showgrid: false, automargin: true, fixedrange: true, ...givenTicks },
    yaxis: { ...valueAxis(unit), rangemode: "tozero", hoverformat: ",.2f" },
  }];
}

function map({ buses, lines }) {
  const path = (some, color, width) => ({
    x: some.flatMap(({ ends }) => [ends[0][0], ends[1][0], null]),
    y: some.flatMap(({ ends }) => [ends[0][1], ends[1][1], null]),
    mode: "lines", line: { color, width }, hoverinfo: "skip",
  });
  const limited = lines.filter((line) => line.intervals);
  const middles = (axis) => limited.map(({ ends }) => (ends[0][axis] + ends[1][axis]) / 2);
  const reach = buses.reduce((most, bus) => Math.max(most, Math.abs(bus.price)), 1);
  const traces = [path(lines, "#c5ced8", 1), path(limited, INK, 3), {
    x: buses.map((bus) => bus.at[0]), y: buses.map((bus) => bus.at[1]), mode: "markers", hoverinfo: "text",
    hovertext: buses.map((bus) => `${asText(bus.name)}: ${bus.price.toFixed(2)} $/MWh`),
    marker: {
      size: buses.length > 500 ? 5 : 11, color: buses.map((bus) => bus.price), cmin: -reach, cmax: reach,
      colorscale: [[0, "#2a6fb0"], [0.5, "#f7f7f7"], [1, "#c8483c"]], line: { color: "#566575", width: 0.5 },
      colorbar: { title: { text: "$/MWh" }, thickness: 12, outlinewidth: 0 },
    },
  }, {
    x: middles(0), y: middles(1), mode: limited.length > 20 ? "markers" : "text", marker: { size: 3, color: INK },
    text: limited.map((line) => asText(line.name)), textposition: "top right", hoverinfo: "text",
    hovertext: limited.map((line) => `${asText(line.name)}, intervals at its limit: ${line.intervals}`),
  }];
  const axis = { gridcolor: "#f3f5f8", zeroline: false, ticksuffix: "°", automargin: true };
  const scaleratio = 1 / Math.cos(buses[0].at[1] * Math.PI / 180);
  return [traces, { margin: { t: 6, r: 10, b: 30, l: 40 }, xaxis: axis, yaxis: { ...axis, scaleanchor: "x", scaleratio } }];
}

let timeCharts = [];
const wholeButton = document.querySelector("#whole");

// Every chart over time shows the same span. No span means all of it.
function zoom(span) {
  if (span) {
    const spare = Math.max(0, SHORTEST_ZOOM_S - (span[1] - span[0])) / 2;
    span = [span[0] - spare, span[1] + spare];
  }
  wholeButton.hidden = !span;
  for (const { whole, show } of timeCharts) show(span ?? whole);
}

// A table too wide for a phone becomes a card for each row, so that no column is out of sight.
function fitTables() {
  for (const box of document.querySelectorAll("article:not([hidden]) .table")) {
    box.classList.remove("cards");
    if (box.scrollWidth <= box.clientWidth || box.clientWidth > WIDEST_PHONE_PX) continue;
    const [header, ...rows] = box.querySelector("table").rows;
    for (const row of rows) for (const cell of row.cells) cell.dataset.label = header.cells[cell.cellIndex].textContent;
    box.classList.add("cards");
  }
}

// A view's charts are drawn when it is shown, so that a large report opens quickly.
function show(index) {
  const views = document.querySelectorAll("article");
  document.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  views.forEach((view, at) => { view.hidden = at !== index; });
  fitTables();
  timeCharts = [];
  wholeButton.hidden = true;
  for (const plot of views[index]?.querySelectorAll(".plot") ?? []) {
    const figure = JSON.parse(plot.nextElementSibling.textContent);
    plot.previousElementSibling.replaceChildren(...(figure.series ?? []).map((one) => legendEntry(one, one.name)));
    if (figure.kind === "time") {
      timeCharts.push(drawOverTime(plot, figure, zoom));
    } else {
      const [traces, layout] = (figure.kind === "map" ? map : chart)(figure);
      Plotly.newPlot(plot, traces, { ...commonLayout(), ...layout }, CONFIG);
    }
  }
}

wholeButton.addEventListener("click", () => zoom(null));
for (const button of document.querySelectorAll("[data-span]")) {
  button.addEventListener("click", () => {
    zoom(button.dataset.span.split(",").map(Number));
    button.closest("article").querySelector(".plot.time")?.scrollIntoView({ block: "center" });
  });
}

const menu = document.querySelector("header select");
menu.addEventListener("change", () => { location.hash = menu.selectedIndex; });
function follow() {
  const asked = Number(location.hash.slice(1));
  menu.selectedIndex = menu.options[asked] ? asked : 0;
  show(menu.selectedIndex);
}
addEventListener("resize", fitTables);
addEventListener("hashchange", follow);
follow();
