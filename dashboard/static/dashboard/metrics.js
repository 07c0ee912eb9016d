// A station's plots. Each loads as it comes near the screen, and again for every new range, so
// zooming in brings finer data. The range is kept in the page's address.
(() => {
  const section = document.getElementById("plots");
  if (!section) return;
  const RELOAD_AFTER = 30_000;
  const near = new Set();
  const loaded = new Map();
  const home = location.search;

  async function load(figure) {
    const range = location.search, last = loaded.get(figure);
    if (last?.range === range && Date.now() - last.time < RELOAD_AFTER) return;
    const attempt = { range, time: Date.now() };
    loaded.set(figure, attempt);
    const query = new URLSearchParams(range);
    query.set("metric", figure.dataset.metric);
    if (figure.dataset.channel) query.set("channel", figure.dataset.channel);
    const response = await fetch(`${section.dataset.source}?${query}`).catch(() => null);
    const text = response?.ok && !response.redirected && (await response.text().catch(() => ""));
    if (loaded.get(figure) !== attempt) return;
    figure.querySelector(".error").hidden = Boolean(text);
    if (!text) return void loaded.delete(figure);
    const plot = figure.querySelector(".metric"), spec = figure.querySelector("script");
    spec.textContent = text;
    plot.dataset.figure = spec.id;
    plot.classList.add("plot");
    plot.dispatchEvent(new Event("plot:redraw", { bubbles: true }));
  }

  function show(search) {
    history.replaceState(null, "", `${location.pathname}${search}${location.hash}`);
    const query = new URLSearchParams(search);
    for (const box of section.querySelectorAll(".period input[name]")) {
      box.value = query.get(box.name) ?? "";
      box.dispatchEvent(new Event("input", { bubbles: true }));
    }
    near.forEach(load);
  }

  // Plotly writes the edges as "2026-01-05 10:00:00.123", leaving out what is zero.
  const moment = (edge) => edge.slice(0, 19) + "0000-01-01 00:00:00".slice(Math.min(edge.length, 19));

  section.addEventListener("plot:drawn", ({ target }) => {
    target.on("plotly_doubleclick", () => show(home));
    target.on("plotly_relayout", (change) => {
      if (change["xaxis.autorange"]) return show(home);
      if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
      const [from, to] = target.layout.xaxis.range.map(moment);
      if (from < to) show(`?${new URLSearchParams({ from, to })}`);
    });
  });

  const watcher = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) near[isIntersecting ? "add" : "delete"](target);
    near.forEach(load);
  }, { rootMargin: "2000px" });
  section.querySelectorAll("figure").forEach((figure) => watcher.observe(figure));
  document.addEventListener("live:updated", () => near.forEach(load));
})();
