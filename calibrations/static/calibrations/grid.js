// Typing results without the mouse, and seeing at once which are outside their tolerance.
(() => {
  const grid = document.getElementById("grid");
  const cells = [...(grid?.querySelectorAll("td input") ?? [])];

  function column(input) {
    const place = input.closest("td").cellIndex;
    return [...input.closest("tbody").rows].map((row) => row.cells[place].querySelector("input"));
  }

  function mark(input) {
    const value = input.value.trim() ? Number(input.value.replace(",", ".")) : NaN;
    const outside = value < Number(input.dataset.low) || value > Number(input.dataset.high);
    input.classList.toggle("outside", outside);
    input.title = outside ? "Outside tolerance" : "";
  }

  for (const input of cells) {
    mark(input);
    input.addEventListener("input", () => mark(input));
    input.addEventListener("keydown", (event) => {
      const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      const own = column(input);
      const next = own[own.indexOf(input) + step];
      (next ?? (step > 0 ? grid.querySelector("button") : input)).focus();
      next?.select();
    });
    input.addEventListener("paste", (event) => {
      const rows = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/);
      if (rows.length === 1 && !rows[0].includes("\t")) return;
      event.preventDefault();
      const own = column(input);
      own.slice(own.indexOf(input)).slice(0, rows.length).forEach((first, number) => {
        const across = [...first.closest("tr").querySelectorAll("input")];
        const values = rows[number].split("\t");
        across.slice(across.indexOf(first)).slice(0, values.length).forEach((cell, place) => {
          cell.value = values[place].trim();
          mark(cell);
        });
      });
    });
  }
})();
