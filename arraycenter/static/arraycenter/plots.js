// Draws the page's figures in its theme. Plotly is large, so it loads only where there is one.
(() => {
  const source = document.currentScript.dataset.plotly;
  const drawn = new WeakSet();
  let loading;

  const plotly = () =>
    window.Plotly ??
    (loading ??= new Promise((resolve, reject) => {
      const script = Object.assign(document.createElement("script"), { src: source });
      script.onload = () => resolve(window.Plotly);
      script.onerror = reject;
      document.head.append(script);
    }));

  // "@accent" is the theme's colour of that role, and "@accent/20" the same at 20 % opacity.
  function colour(role) {
    const [name, opacity = 100] = role.slice(1).split("/");
    let hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim().slice(1);
    if (hex.length === 3) hex = hex.replace(/./g, "$&$&");
    return `rgba(${hex.match(/../g).map((pair) => parseInt(pair, 16))},${opacity / 100})`;
  }

  function themed(value, key = "") {
    if (Array.isArray(value)) return /^[xyz]$/.test(key) ? value : value.map((item) => themed(item, key));
    if (value && typeof value === "object") {
      return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, themed(item, name)]));
    }
    return /color/.test(key) && /^@/.test(value) ? colour(value) : value;
  }

  const axis = {
    automargin: true, gridcolor: "@line", linecolor: "@line", zerolinecolor: "@line",
    title: { standoff: 8 }, ticklabelstandoff: 4,
  };
  const template = {
    layout: {
      font: { family: "Inter, system-ui, sans-serif", size: 12, color: "@muted" },
      paper_bgcolor: "@card/0", plot_bgcolor: "@card/0",
      margin: { l: 8, r: 12, t: 8, b: 8 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { bgcolor: "@card", bordercolor: "@edge", font: { color: "@ink" } },
      modebar: { bgcolor: "@card/80", color: "@muted", activecolor: "@accent" },
      xaxis: axis, yaxis: axis,
    },
  };

  async function draw(plot) {
    const Plotly = await plotly();
    const { data, layout } = JSON.parse(document.getElementById(plot.dataset.figure).textContent);
    // On a touch screen, dragging over a figure must scroll the page.
    const touch = matchMedia("(pointer: coarse)").matches ? { dragmode: false } : {};
    const first = !drawn.has(plot);
    drawn.add(plot);
    await Plotly.react(plot, themed(data), themed({ template, uirevision: 1, ...touch, ...layout }), {
      responsive: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    });
    if (!first) return;
    if (layout.autosize) new ResizeObserver(() => plot.offsetParent && Plotly.Plots.resize(plot)).observe(plot);
    // A point's `customdata`, where it is a path on this site, is where a click leads.
    plot.on("plotly_click", ({ points: [point] }) => {
      if (/^\/[^/\\]/.test(point.customdata)) location.href = point.customdata;
    });
    plot.dispatchEvent(new Event("plot:drawn", { bubbles: true }));
  }

  const drawAll = () => document.querySelectorAll("[data-figure]").forEach(draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
  document.addEventListener("plot:redraw", ({ target }) => draw(target));
  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", drawAll);
  else drawAll();
})();
