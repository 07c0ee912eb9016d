// The list's selection and keys. Its buttons and checkboxes work without this.
(() => {
  const list = document.getElementById("problem-list");
  const bar = document.getElementById("selection");
  const rows = () => [...list.querySelectorAll("li")];
  const boxes = () => [...list.querySelectorAll('[form="selection"]')];
  const selected = () => boxes().filter((box) => box.checked);

  function count() {
    if (!bar) return;
    const chosen = selected().length;
    const all = document.getElementById("select-all");
    bar.elements.selected.textContent = `${chosen} selected`;
    // The bar offers only what applies to some of the selection.
    const allowed = selected().flatMap((box) => box.dataset.allows.split(" "));
    for (const button of bar.querySelectorAll("[data-action]")) button.hidden = !allowed.includes(button.dataset.action);
    if (!all) return;
    all.checked = chosen > 0 && chosen === boxes().length;
    all.indeterminate = chosen > 0 && !all.checked;
  }

  // A click with Shift also sets the boxes between this one and the one clicked before.
  let previous;
  list.addEventListener("click", ({ target, shiftKey }) => {
    const every = boxes();
    if (target.id === "select-all") for (const box of every) box.checked = target.checked;
    else if (every.includes(target)) {
      const [from, to] = [every.indexOf(previous), every.indexOf(target)].sort((a, b) => a - b);
      if (shiftKey && from >= 0) for (const box of every.slice(from, to + 1)) box.checked = target.checked;
      previous = target;
    }
    count();
  });
  bar?.addEventListener("reset", () => setTimeout(count));
  document.addEventListener("live:updated", count);
  addEventListener("pageshow", count);

  function move(row, step) {
    const every = rows();
    const next = row ? every[every.indexOf(row) + step] : every[0];
    next?.querySelector(".what a").focus();
  }

  document.addEventListener("keydown", (event) => {
    const typing = event.target.closest('textarea, select, input:not([type="checkbox"])');
    if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
    if (document.querySelector(":popover-open")) return;
    const row = event.target.closest("#problem-list li");
    const key = event.key.toLowerCase();
    if (key === "j" || (key === "arrowdown" && row)) move(row, 1);
    else if (key === "k" || (key === "arrowup" && row)) move(row, -1);
    else if (key === "x") row?.querySelector('[form="selection"]')?.click();
    else if (key === "escape") bar?.reset();
    else if (key === "a" || key === "i") (selected().length ? bar : row)?.querySelector(`[data-key="${key}"]`)?.click();
    else return;
    if (key.startsWith("arrow")) event.preventDefault();
  });

  // An action loads the page again. Carry on at the same row, or at the one that took its place.
  const PLACE = "problems-place";
  list.addEventListener("submit", ({ target }) => {
    sessionStorage.setItem(PLACE, rows().indexOf(target.closest("li")));
  });
  const place = sessionStorage.getItem(PLACE);
  sessionStorage.removeItem(PLACE);
  if (place !== null) (rows()[place] ?? rows().at(-1))?.querySelector(".what a").focus();
})();
