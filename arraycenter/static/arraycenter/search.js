// "/" outside a field, or Ctrl+K or Cmd+K anywhere, puts the cursor in the search box.
document.addEventListener("keydown", (event) => {
  const box = document.querySelector("#navigation [type=search]");
  const command = event.ctrlKey || event.metaKey;
  const typing = event.target.closest("input, textarea, select, [contenteditable]");
  const asked = command ? event.key === "k" : event.key === "/" && !typing;
  if (!box || !asked) return;
  event.preventDefault();
  // On a narrow screen the box is in the closed menu.
  if (!box.offsetParent) box.closest("nav").showPopover();
  box.focus();
  box.select();
});
