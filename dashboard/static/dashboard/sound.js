// The audible alarm. It is off until someone turns it on, and this browser remembers the choice.
(() => {
  const REPEAT = 20_000;
  const button = document.getElementById("sound");
  let on = localStorage.getItem("sound") === "on", audio, rang = 0, heard = 0;

  function chime(...pitches) {
    pitches.forEach((frequency, index) => {
      const start = audio.currentTime + index * 0.22;
      const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
      const volume = new GainNode(audio);
      volume.gain.setValueAtTime(0.5, start);
      volume.gain.exponentialRampToValueAtTime(0.01, start + 0.2);
      tone.connect(volume).connect(audio.destination);
      tone.start(start);
      tone.stop(start + 0.2);
    });
  }

  // Browsers allow sound only after a click or a key, so a reloaded page may be blocked.
  const blocked = () => on && audio?.state !== "running";

  function check() {
    if (on) audio ??= new AudioContext();
    button.setAttribute("aria-pressed", on);
    button.classList.toggle("blocked", blocked());
    button.textContent = blocked() ? "Click to allow sound" : `Sound is ${on ? "on" : "off"}`;
    const alarms = Number(document.querySelector("[data-ringing]").dataset.ringing);
    const stale = document.body.classList.contains("stale");
    if (on && !blocked() && (alarms || stale) && (alarms > heard || Date.now() - rang >= REPEAT)) {
      chime(...(stale ? [440, 330] : [880, 660, 880, 660]));
      rang = Date.now();
    }
    heard = alarms;
  }

  button.addEventListener("click", async () => {
    on = !on || button.classList.contains("blocked");
    localStorage.setItem("sound", on ? "on" : "off");
    if (on) {
      await (audio ??= new AudioContext()).resume();
      chime(660);
    }
    check();
  });
  document.addEventListener("click", () => blocked() && audio?.resume());
  setInterval(check, 1_000);
  check();
})();
