// Ctrl+Z and Ctrl+Shift+Z (or Ctrl+Y) press Undo and Redo. Text that is still being typed keeps its own undo.
(() => {
  let typingIn = null;
  const on = (type, listener) => document.addEventListener(type, listener, true);
  on("input", ({ target }) => (typingIn = target.matches("input[type=text], input[type=search], textarea") ? target : null));
  on("focusout", () => (typingIn = null));
  on("keydown", (event) => {
    if (event.key === "Enter") typingIn = null;
    const key = event.key?.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key) || typingIn === event.target) return;
    const button = document.getElementById(key === "y" || event.shiftKey ? "do-redo-" : "do-undo-");
    if (!button) return;
    event.preventDefault();
    if (!event.repeat) button.click();
  });
})();
