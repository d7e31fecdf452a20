// Charts over time. The axis counts seconds of UTC, so a repeated hour has its own place; only its labels are local.
const HOUR_S = 3600, DAY_S = 86400;
const TICK_STEPS_S = [300, 600, 900, 1800, ...[1, 2, 3, 6, 12].map((n) => n * HOUR_S), ...[1, 2, 4, 7, 14, 28, 56, 112, 364].map((n) => n * DAY_S)];
const TICK_WIDTH_PX = 72;
const DAY_WORDS = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

const offsetAt = (offsets, time) => (offsets.findLast(([since]) => since <= time) ?? offsets[0])[1];
const clockWords = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 16);
const offsetWords = (offset) => `UTC${offset < 0 ? "-" : "+"}${clockWords(Math.abs(offset))}`;

// Where each interval starts, and where the last ends.
function edgesOf({ start_s, lengths }) {
  const edges = [start_s];
  for (const [length, count] of lengths) for (let n = 0; n < count; n++) edges.push(edges.at(-1) + length);
  return edges;
}

function timeTicks(offsets, [from, to], widthPx) {
  const most = Math.max(3, widthPx / TICK_WIDTH_PX);
  const step = TICK_STEPS_S.find((step) => (to - from) / step <= most) ?? TICK_STEPS_S.at(-1);
  const tickvals = [], ticktext = [];
  let lastDay, lastOffset;
  offsets.forEach(([since, offset], at) => {
    const first = at ? Math.max(from, since) : from, last = Math.min(to, (offsets[at + 1]?.[0] ?? Infinity) - 1);
    for (let local = Math.ceil((first + offset) / step) * step; local - offset <= last; local += step) {
      const day = DAY_WORDS.format(local * 1000);
      const lines = step >= DAY_S ? [day] : [clockWords(local), ...(day === lastDay ? [] : [day])];
      if (step < DAY_S && offsets.length > 1 && offset !== lastOffset) lines.push(offsetWords(offset));
      [lastDay, lastOffset] = [day, offset];
      tickvals.push(local - offset);
      ticktext.push(lines.join("<br>"));
    }
  });
  return { tickvals, ticktext };
}

// Each value holds from its interval's start to its end.
function steps(edges, values) {
  const x = [], y = [];
  const add = (time, value) => { x.push(time); y.push(value); };
  [...values, null].forEach((value, at) => {
    const before = values[at - 1] ?? null;
    if (value === before) return;
    if (value === null) add(edges[at], before);
    add(edges[at], value);
  });
  return { x, y };
}

// The height at which each series is drawn. Bars are stacked.
function heightsOf(series) {
  let below = [];
  return series.map(({ values, style }) => (style === "bar" ? (below = values.map((value, at) => (value ?? 0) + (below[at] ?? 0))) : values));
}

function valueRange(edges, heights, [from, to]) {
  let low = 0, high = 0;
  for (const values of heights) {
    values.forEach((value, at) => {
      if (edges[at + 1] > from && edges[at] < to) [low, high] = [Math.min(low, value), Math.max(high, value)];
    });
  }
  const room = (high - low || 1) * 0.05;
  return [low - (low < 0 ? room : room / 4), high + room];
}

function readOut(plot, { series, offsets }, edges, { xvals: [time], event }) {
  const box = document.querySelector("#readout"), at = edges.findLastIndex((edge) => edge <= time);
  const shown = series.filter(({ values }) => (values[at] ?? null) !== null);
  box.hidden = !shown.length;
  if (box.hidden) return;
  const offset = offsetAt(offsets, edges[at]), local = edges[at] + offset;
  const when = `${DAY_WORDS.format(local * 1000)}, ${clockWords(local)} to ${clockWords(edges[at + 1] + offset)} ${offsetWords(offset)}`;
  const amount = (value) => value.toLocaleString("en-US", { minimumFractionDigits: 2 });
  box.replaceChildren(when, ...shown.map((one) => legendEntry(one, `${one.name}: ${amount(one.values[at])}`)));
  const { left, top } = plot.getBoundingClientRect(), x = event?.clientX ?? left;
  box.style.left = `${Math.max(0, x > innerWidth / 2 ? x - box.offsetWidth - 16 : x + 16)}px`;
  box.style.top = `${Math.max(top, 70)}px`;
}

// Draw a chart, and return its whole span and the function that shows a part of it.
function drawOverTime(plot, figure, onZoom) {
  const edges = edgesOf(figure), heights = heightsOf(figure.series), whole = [edges[0], edges.at(-1)];
  const traces = figure.series.map(({ colour, style }, at) => ({
    ...steps(edges, heights[at]), mode: "lines", hoverinfo: "none",
    line: { shape: "hv", color: colourOf(colour), width: style === "bar" ? 0 : 1.4, dash: style === "dotted" ? "2px,2px" : "solid" },
    ...(style === "bar" ? { fill: "tozeroy", fillcolor: colourOf(colour) } : {}),
  }));
  const ordered = [...traces.filter(({ fill }) => fill).reverse(), ...traces.filter(({ fill }) => !fill)];
  const show = (range) => Plotly.react(plot, ordered, {
    ...commonLayout(), margin: { t: 6, r: 22, b: figure.offsets.length > 1 ? 54 : 40, l: 58 }, hovermode: "x", hoverdistance: -1,
    xaxis: { type: "linear", range: [...range], ...timeTicks(figure.offsets, range, plot.clientWidth - 80), tickangle: 0, ticks: "outside", gridcolor: "#f3f5f8", zeroline: false },
    yaxis: { ...valueAxis(figure.unit), range: valueRange(edges, heights, range) },
  }, { ...CONFIG, doubleClick: false });
  show(whole);
  plot.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) onZoom(plot.layout.xaxis.range);
  });
  plot.on("plotly_doubleclick", () => onZoom(null));
  plot.on("plotly_hover", (hover) => readOut(plot, figure, edges, hover));
  plot.on("plotly_unhover", () => { document.querySelector("#readout").hidden = true; });
  return { whole, show };
}
