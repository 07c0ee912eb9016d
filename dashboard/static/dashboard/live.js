// Keeps the page's [data-live] parts current, and says so when it can't. Elements are patched in
// place rather than replaced, which is what keeps scroll, focus, selection and a figure's zoom.
(() => {
  const EVERY = 5_000;
  const STALE_AFTER = 15_000;
  const GIVE_UP_AFTER = 30_000;
  const title = document.title;
  const banner = document.getElementById("stale");
  let updated = Date.now(), attempted = updated, busy = false, trouble = "";

  // A row is known by where its button posts, so a refresh never turns a button into another's.
  const key = (node) =>
    node.id || (node.nodeName === "TR" && node.querySelector("form")?.getAttribute("action")) || "";

  function patch(old, fresh) {
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.data !== fresh.data) old.data = fresh.data;
    } else if (old.matches("figure") && old.querySelector(".plot")) {
      patchFigure(old, fresh);
    } else {
      for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
      patchChildren(old, fresh);
    }
  }

  function patchChildren(old, fresh) {
    const spare = new Map([...old.childNodes].map((node) => [kind(node), []]));
    for (const node of old.childNodes) spare.get(kind(node)).push(node);
    const pairs = [...fresh.childNodes].map((node) => [spare.get(kind(node))?.shift(), node]);
    for (const nodes of spare.values()) nodes.forEach((node) => node.remove());
    let place = old.firstChild;
    for (const [kept, node] of pairs) {
      if (kept && kept === place) place = place.nextSibling;
      else old.insertBefore(kept ?? node, place);
      if (kept) patch(kept, node);
      else node.querySelectorAll?.(".plot").forEach(redraw);
    }
  }

  const kind = (node) => `${node.nodeName} ${key(node)}`;
  const redraw = (plot) => plot.dispatchEvent(new Event("plot:redraw", { bubbles: true }));

  function patchFigure(old, fresh) {
    const [was, now] = [old, fresh].map((figure) => figure.querySelector("script"));
    if (was.textContent === now.textContent) return;
    was.textContent = now.textContent;
    redraw(old.querySelector(".plot"));
  }

  async function refresh() {
    busy = true;
    attempted = Date.now();
    try {
      const options = { headers: { "X-Refresh": "1" }, signal: AbortSignal.timeout(GIVE_UP_AFTER) };
      const response = await fetch(location.href, options);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const parts = [...document.querySelectorAll("[data-live]")].map((old) => [old, page.getElementById(old.id)]);
      if (response.redirected) trouble = "You are signed out: reload the page to sign in.";
      else if (!response.ok || parts.some(([, fresh]) => !fresh)) trouble = `The server answers with an error (${response.status}).`;
      else {
        const focused = document.activeElement;
        for (const [old, fresh] of parts) patch(old, fresh);
        // Moving an element, as when a station changes rank, takes the focus from it.
        if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
        [updated, trouble] = [Date.now(), ""];
        document.dispatchEvent(new Event("live:updated"));
      }
    } catch {
      trouble = "The server can't be reached.";
    }
    busy = false;
    judge();
  }

  function judge() {
    // A tab that was asleep gets a moment to catch up before it is called stale.
    const why = trouble || (busy && Date.now() - attempted > 3_000 ? "The server does not answer." : "");
    const stale = Boolean(why) && Date.now() - updated > STALE_AFTER;
    const since = new Date(updated).toISOString().slice(0, 19).replace("T", " ");
    const words = stale ? `${why} What you see is from ${since} UTC.` : "";
    if (banner.lastElementChild.textContent !== words) banner.lastElementChild.textContent = words;
    banner.hidden = !stale;
    document.body.classList.toggle("stale", stale);
    document.title = stale ? `NOT LIVE · ${title}` : title;
  }

  function tick() {
    // The second test catches a clock that was set back.
    if (!busy && (Date.now() - attempted >= EVERY || Date.now() < attempted)) refresh();
    judge();
  }

  setInterval(tick, 1_000);
  document.addEventListener("visibilitychange", tick);
})();
