// No one scrolls a wall screen, so its type takes the largest size at which everything fits.
(() => {
  const root = document.documentElement;

  function fit() {
    if (innerWidth < 900) return void (root.style.fontSize = "");
    for (let size = innerWidth / 60; size >= 11; size *= 0.95) {
      root.style.fontSize = `${size}px`;
      if (root.scrollHeight <= innerHeight) break;
    }
  }

  document.getElementById("full-screen").addEventListener("click", () =>
    document.fullscreenElement ? document.exitFullscreen() : root.requestFullscreen?.());
  document.addEventListener("live:updated", fit);
  addEventListener("resize", fit);
  fit();
})();
