// Draws a figure from interactive.py, in the dashboard and in exported HTML alike.
(() => {
  const Plotly = window.Plotly; // a private reference: Streamlit's own copy may replace the global
  const BADGE = 19; // pixels across
  const CONFIG = {
    displaylogo: false,
    showSendToCloud: false,
    showTips: false,
    doubleClick: false, // handled below, since Plotly would return to the last range that we gave it
    modeBarButtons: [["zoom2d", "pan2d", {
      name: "whole",
      title: "Show everything",
      icon: Plotly.Icons.home,
      click: (element) => zoom(element, null),
    }]],
  };

  const isTime = (figure) => figure.layout.xaxis.type === "date";

  /** A place on the x axis, as Plotly wants it written. */
  const written = (figure, x) => (isTime(figure) ? new Date(x).toISOString().slice(0, -1) : x);

  /** Places as near as can be to the ascending `wanted`, `gap` apart and from `low` to `high`. */
  function spread(wanted, gap, low, high) {
    const groups = [];
    const first = ({ sum, size }) =>
      Math.max(low, Math.min(sum / size - (gap * (size - 1)) / 2, high - gap * (size - 1)));
    for (const place of wanted) {
      const group = { sum: place, size: 1 };
      while (groups.length && first(groups.at(-1)) + gap * groups.at(-1).size > first(group)) {
        const last = groups.pop();
        group.sum += last.sum;
        group.size += last.size;
      }
      groups.push(group);
    }
    return groups.flatMap((g) => Array.from({ length: g.size }, (_, i) => first(g) + i * gap));
  }

  function markerParts(figure, [low, high], width) {
    const markers = figure.markers.filter(({ x }) => x >= low && x <= high);
    const top = figure.layout.meta.top;
    const size = (BADGE * (high - low)) / width;
    const fit = markers.length * size < high - low;
    const wanted = markers.map(({ x }) => x);
    const places = fit ? spread(wanted, size * 1.08, low + size / 2, high - size / 2) : wanted;
    const at = (x) => String(written(figure, x)).replace("T", "_");
    const shape = (paths, style) =>
      ({ type: "path", xref: "x", yref: "paper", path: paths.join(""), ...style });
    const badge = top + (1 - top) * 0.62;
    const rules = markers.map(({ x }, i) => `M${at(x)},0L${at(x)},${top}L${at(places[i])},${badge}`);
    const ranges = figure.markers
      .filter(({ earliest, latest }) => latest > earliest)
      .map(({ earliest: a, latest: b }) => `M${at(a)},0L${at(b)},0L${at(b)},${top}L${at(a)},${top}Z`);
    const shapes = [
      shape(ranges, { fillcolor: figure.colour, fillrule: "nonzero", opacity: 0.16, line: { width: 0 } }),
      shape(rules, { line: { color: figure.colour, width: 1.2, dash: "4px,3px" } }),
    ];
    const trace = {
      type: "scatter",
      meta: "markers",
      yaxis: "y99",
      x: places.map((x) => written(figure, x)),
      y: places.map(() => 0.62),
      mode: fit ? "markers+text" : "markers",
      text: markers.map(({ label }) => label),
      hovertext: markers.map(({ text, label }) => text || label),
      hoverinfo: "text",
      textfont: { color: "#fff", size: 11, weight: 700 },
      marker: { color: figure.colour, size: fit ? BADGE : 7 },
      cliponaxis: false,
      showlegend: false,
    };
    return { shapes: shapes.filter(({ path }) => path).map((s) => ({ ...s, layer: "below" })), trace };
  }

  function wholeRange(element, figure) {
    const { range } = figure.layout.xaxis;
    if (range) return range.map((end) => (isTime(figure) ? Date.parse(`${end}Z`) : end));
    const axis = element._fullLayout?.xaxis;
    return axis?.range.map((end) => axis.r2l(end));
  }

  function render(element) {
    const { figure, view, heights, config } = element.cpd;
    const layout = structuredClone(figure.layout);
    const data = [...figure.data];
    layout.width = element.clientWidth || 700;
    layout.uirevision = element.cpd.revision;
    if (view) layout.xaxis.range = view.map((x) => written(figure, x));
    for (const [name, range] of Object.entries(heights)) {
      if (layout[name]) layout[name].range = [...range];
    }
    const range = view ?? wholeRange(element, figure);
    if (figure.markers.length && range) {
      const { shapes, trace } = markerParts(figure, range, layout.width - 80);
      layout.shapes.push(...shapes);
      layout.yaxis99 = { domain: [layout.meta.top, 1], range: [0, 1], visible: false, fixedrange: true };
      data.push(trace);
    }
    Plotly.react(element, data, layout, { ...CONFIG, ...config });
    if (figure.markers.length && !range) render(element); // the first pass found the range
  }

  function zoom(element, view, heights = {}) {
    Object.assign(element.cpd, { view, heights });
    if (!view && !Object.keys(heights).length) element.cpd.revision += 1;
    render(element);
    element.cpd.onZoom?.(view);
  }

  function follow(element, event) {
    const moved = new Set(Object.keys(event).filter((k) => k.includes(".range")).map((k) => k.split(".")[0]));
    if (!moved.size) return;
    const axis = element._fullLayout.xaxis;
    const view = moved.delete("xaxis") ? axis.range.map((end) => axis.r2l(end)) : element.cpd.view;
    const heights = { ...element.cpd.heights };
    for (const name of moved) heights[name] = [...element._fullLayout[name].range];
    zoom(element, view, heights);
  }

  /** Draw or redraw. The zoom is kept unless `options` has a `view`: a range, or null for all. */
  function draw(element, figure, options = {}) {
    const fresh = !element.cpd;
    element.cpd = { view: null, heights: {}, revision: 1, ...element.cpd, ...options, figure };
    if ("view" in options) Object.assign(element.cpd, { heights: {}, revision: element.cpd.revision + 1 });
    render(element);
    if (!fresh) return;
    element.on("plotly_relayout", (event) => follow(element, event));
    element.on("plotly_doubleclick", () => zoom(element, null));
    const sizes = new ResizeObserver(() => {
      if (!element.isConnected) sizes.disconnect();
      else if (element.clientWidth && element.clientWidth !== element.layout.width) render(element);
    });
    sizes.observe(element);
  }

  window.cpdCharts = { draw, written };
  window.dispatchEvent(new Event("cpd-charts"));
})();
