// A double click on a button acts once, even if the page has been redrawn and something else lies under the second.
// A button with data-repeat, such as Undo, acts every time.
(() => {
  const BUTTONS = "[data-action], [data-take], button[data-upload]";
  const KEY_MILLISECONDS = 400;
  let afterButton = false; // the last click that counted was on a button
  let keyedAt = -Infinity;

  const actsOnce = (target) => target.closest?.(BUTTONS)?.matches(":not([data-repeat])") ?? false;

  function swallow(event) {
    event.preventDefault();
    event.stopImmediatePropagation();
  }

  // On the window, to come before every other listener. The browser counts clicks in `detail`, by time and place.
  const on = (type, listener) => window.addEventListener(type, listener, true);
  on("mousedown", (event) => event.detail > 1 && afterButton && swallow(event));
  on("click", (event) => {
    if (event.detail > 1 && (afterButton || actsOnce(event.target))) swallow(event);
    else if (event.detail) afterButton = actsOnce(event.target);
  });
  on("keydown", (event) => {
    if (!["Enter", " "].includes(event.key) || !actsOnce(event.target)) keyedAt = -Infinity;
    else if (event.repeat || event.timeStamp - keyedAt < KEY_MILLISECONDS) swallow(event);
    else keyedAt = event.timeStamp;
  });
})();
