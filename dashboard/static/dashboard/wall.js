// No one scrolls a wall screen, so its type takes the largest size at which everything fits.
(() => {
  const SMALLEST_TYPE = 11;
  const root = document.documentElement;
  const leftOut = document.getElementById("left-out");
  const fits = () => root.scrollHeight <= innerHeight;

  function fit() {
    const parts = [...document.querySelectorAll("#array :is(.notice, .tile)")];
    for (const part of parts) part.hidden = false;
    leftOut.hidden = true;
    if (innerWidth < 900) return void (root.style.fontSize = "");
    for (let size = innerWidth / 60; size >= SMALLEST_TYPE; size *= 0.95) {
      root.style.fontSize = `${size}px`;
      if (fits()) return;
    }
    leaveOutTheLast(parts);
  }

  // The worst comes first on the page, so what is left out matters least.
  function leaveOutTheLast(parts) {
    leftOut.hidden = false;
    for (let count = 1; parts.length && !fits(); count++) {
      parts.pop().hidden = true;
      leftOut.textContent = `${count} more on the overview`;
    }
  }

  document.getElementById("full-screen").addEventListener("click", () =>
    document.fullscreenElement ? document.exitFullscreen() : root.requestFullscreen?.());
  document.addEventListener("live:updated", fit);
  addEventListener("resize", fit);
  fit();
})();
