// A box for a time says what it means as it is typed, and its button opens a calendar.
// The server does the reading, so that what is shown is what will be used.
(() => {
  const PAUSE = 200;
  const timers = new WeakMap();
  const inputOf = (box) => box.querySelector("input[name]");

  function question(box) {
    const input = inputOf(box), query = new URLSearchParams({ text: input.value });
    for (const flag of ["end", "future"]) if (flag in box.dataset) query.set(flag, "");
    const start = input.form?.elements[box.dataset.after];
    if (start) query.set("after", start.value);
    return String(query);
  }

  async function explain(box) {
    const asked = question(box);
    let answer = {};
    if (inputOf(box).value.trim()) {
      answer = await fetch(`${box.dataset.preview}?${asked}`).then((reply) => reply.json()).catch(() => ({}));
    }
    if (asked !== question(box)) return;
    const line = box.querySelector(".understood");
    line.textContent = answer.understood ?? (answer.error ? "Not understood yet" : "");
    line.title = answer.error ?? "";
  }

  document.addEventListener("input", ({ target }) => {
    if (!target.name || !target.closest(".time-box")) return;
    for (const box of target.form?.querySelectorAll(".time-box") ?? []) {
      if (!box.contains(target) && box.dataset.after !== target.name) continue;
      clearTimeout(timers.get(box));
      timers.set(box, setTimeout(explain, PAUSE, box));
    }
  });

  document.addEventListener("click", ({ target }) => {
    const box = target.closest(".time-box > button")?.parentElement;
    if (!box) return;
    const input = inputOf(box);
    let calendar = box.querySelector("[type=date]");
    if (!calendar) {
      calendar = Object.assign(document.createElement("input"), { type: "date", tabIndex: -1, ariaHidden: "true" });
      calendar.addEventListener("change", () => {
        input.value = calendar.value;
        input.dispatchEvent(new Event("input", { bubbles: true }));
        input.focus();
      });
      box.append(calendar);
    }
    calendar.value = input.value.match(/^\d{4}-\d\d-\d\d/)?.[0] ?? "";
    calendar.showPicker();
  });
})();
