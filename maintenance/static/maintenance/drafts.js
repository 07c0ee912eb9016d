// A form marked data-draft loses nothing. What is typed is kept in this browser until the service
// has accepted it, and the form is sent without leaving the page, so chosen photos stay too.
(() => {
  const prefix = `draft ${document.currentScript.dataset.user} `;
  const LIFE_MS = 14 * 86400e3;
  const PATIENCE_MS = 300e3;
  // Fields can shadow a form's own properties, such as `action` and `id`.
  const attribute = (form, name) => form.getAttribute(name) ?? "";
  const keyOf = (form) => `${prefix}${location.pathname}${location.search} ${attribute(form, "id")}`;
  const field = (form, name) => form.querySelector(`[name="${CSS.escape(name)}"]`);

  // Storage can be full or switched off. Forms then work all the same.
  function attempt(use) {
    try { return use(); } catch { return null; }
  }
  const read = (key) => attempt(() => JSON.parse(localStorage.getItem(key)));
  const forget = (key) => attempt(() => localStorage.removeItem(key));

  function keep(form, input) {
    const values = read(keyOf(form))?.values ?? {};
    // The revision says what the typing began from, and the token makes a second sending harmless.
    for (const item of [input, field(form, "revision"), field(form, "token")]) {
      if (item?.name && item.type !== "file") values[item.name] = item.type === "checkbox" ? item.checked : item.value;
    }
    attempt(() => localStorage.setItem(keyOf(form), JSON.stringify({ time: Date.now(), values })));
  }

  function restore(form) {
    const values = read(keyOf(form))?.values;
    if (!values) return;
    for (const [name, value] of Object.entries(values)) {
      const input = field(form, name);
      if (!input) continue;
      input[input.type === "checkbox" ? "checked" : "value"] = value;
      if (input.type !== "hidden") input.closest("details")?.setAttribute("open", "");
    }
    const discard = Object.assign(document.createElement("button"), { type: "button", textContent: "Discard" });
    discard.addEventListener("click", () => { forget(keyOf(form)); location.reload(); });
    say(form, "warning", "This is what you typed earlier and did not send. ").append(discard);
  }

  function say(form, tone, words) {
    form.querySelector(".draft")?.remove();
    const notice = Object.assign(document.createElement("p"), { className: `notice draft ${tone}`, textContent: words });
    if (tone === "critical") notice.setAttribute("role", "alert");
    form.prepend(notice);
    if (tone === "critical") notice.scrollIntoView({ block: "center" });
    return notice;
  }

  function tooMuch(form) {
    for (const { files, dataset } of form.querySelectorAll("[data-max-bytes]")) {
      const large = [...files].find((file) => file.size > dataset.maxBytes);
      if (large) return `${large.name} is larger than ${dataset.maxBytes / 2 ** 20} MB.`;
      if (files.length > dataset.max) return `Send up to ${dataset.max} files at a time.`;
    }
  }

  function showAgain(form, returned) {
    document.adoptNode(returned);
    for (const input of form.querySelectorAll("[type=file]")) field(returned, input.name).files = input.files;
    form.replaceWith(returned);
    keep(returned);
    returned.querySelector("[role=alert]")?.scrollIntoView({ block: "center" });
  }

  async function send(form) {
    const body = new FormData(form);
    // Signing in again, in another tab, changes the cookie that this must agree with.
    const cookie = document.cookie.match(/(?:^|; )csrftoken=(\w+)/);
    if (cookie) body.set("csrfmiddlewaretoken", cookie[1]);
    const answer = await fetch(attribute(form, "action") || location.href, {
      method: "POST", body, headers: { "X-Requested-With": "drafts" }, signal: AbortSignal.timeout(PATIENCE_MS),
    });
    if (answer.ok && answer.headers.get("Content-Type") === "application/json") {
      const target = (await answer.json()).location;
      forget(keyOf(form));
      location.assign(target);
      return true;
    }
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const returned = page.querySelector(`form[data-draft]#${attribute(form, "id")}`);
    if (returned) showAgain(form, returned);
    else if (answer.redirected) say(form, "critical", "You are signed out. Reload the page to sign in; what you typed is kept.");
    else {
      const cause = page.querySelector("main p:not(.demo)")?.textContent ?? `The service answered ${answer.status}.`;
      say(form, "critical", `Not saved. ${cause} What you typed is kept.`);
    }
    return false;
  }

  document.addEventListener("input", ({ target }) => {
    if (target.form?.hasAttribute("data-draft") && target.type !== "file") keep(target.form, target);
  });
  document.addEventListener("submit", async (event) => {
    const form = event.target, button = event.submitter;
    if (!form.hasAttribute("data-draft")) return;
    event.preventDefault();
    const refusal = tooMuch(form);
    if (refusal) return say(form, "critical", refusal);
    const label = button.textContent;
    Object.assign(button, { disabled: true, textContent: "Sending…" });
    const accepted = await send(form).catch(() => {
      say(form, "critical", "No connection. What you typed is kept: send it again when you have one.");
    });
    if (!accepted) Object.assign(button, { disabled: false, textContent: label });
  });

  for (const key of attempt(() => Object.keys(localStorage)) ?? []) {
    if (key.startsWith("draft ") && !(Date.now() - read(key)?.time < LIFE_MS)) forget(key);
  }
  document.querySelectorAll("form[data-draft]").forEach(restore);
})();
