const INK = "#1b2a3a";
const PALETTE = ["#2a6fb0", "#e08a1e", "#2f9e7d", "#9aa7b5", "#8a5fbf", "#c8483c", "#5bb8d9", "#8c6d3f", "#d477a8", "#7d9b2f"];

// Plotly reads tags in labels, so names are escaped for it too.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function chart({ labels, series, unit, stacked, ticks }) {
  const x = labels.map(asText);
  const traces = series.map(({ name, values, colour, style }) => {
    const color = colour < 0 ? INK : PALETTE[colour % PALETTE.length];
    const trace = { x, y: values, name: asText(name), marker: { color, size: 4 } };
    if (style === "bar") return { ...trace, type: "bar" };
    const line = { color, width: x.length > 1000 ? 1 : x.length > 200 ? 1.3 : 2, dash: style === "dotted" ? "dot" : "solid" };
    return { ...trace, line, mode: x.length > 50 ? "lines" : "lines+markers" };
  });
  const isHourly = labels.every((label) => / HE\d+$/.test(label));
  const tickvals = x.map((_, at) => at).filter((at) => at % Math.ceil(x.length / 4) === 0);
  const ticktext = tickvals.map((at) => x[at].split(" ").reverse().join("<br>"));
  const hourTicks = isHourly ? { tickvals, ticktext, tickangle: 0 } : {};
  const givenTicks = ticks.length
    ? { tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, text]) => asText(text)), tickangle: 0, ticks: "outside" }
    : {};
  return [traces, {
    barmode: stacked ? "stack" : "group", hovermode: "x unified", showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: { type: "category", showgrid: false, automargin: true, ...hourTicks, ...givenTicks },
    yaxis: { title: { text: unit }, rangemode: "tozero", gridcolor: "#e8ecf0", automargin: true, hoverformat: ",.2f" },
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
  return [traces, { showlegend: false, xaxis: axis, yaxis: { ...axis, scaleanchor: "x", scaleratio } }];
}

// A view's charts are drawn when it is shown, so that a large report opens quickly.
function show(index) {
  const views = document.querySelectorAll("article");
  views.forEach((view, at) => { view.hidden = at !== index; });
  for (const plot of views[index]?.querySelectorAll(".plot") ?? []) {
    const figure = JSON.parse(plot.nextElementSibling.textContent);
    const [traces, layout] = (figure.kind === "map" ? map : chart)(figure);
    const common = { margin: { t: 10, r: 30, b: 30, l: 50 }, font: { family: "system-ui, sans-serif", color: INK } };
    Plotly.newPlot(plot, traces, { ...common, ...layout }, { displayModeBar: false, responsive: true });
  }
}

const menu = document.querySelector("header select");
menu.addEventListener("change", () => { location.hash = menu.selectedIndex; });
function follow() {
  const asked = Number(location.hash.slice(1));
  menu.selectedIndex = menu.options[asked] ? asked : 0;
  show(menu.selectedIndex);
}
addEventListener("hashchange", follow);
follow();
