// Shows what has not reached the server: a banner, a mark on each control, and a warning before leaving.
(() => {
  const scripts = (window.dash_clientside ??= {});
  let state = { count: 0, controls: [], navigating: false };
  let fault = null; // why the page could not be drawn, though the server can be reached
  let mayLeave = false;

  const changes = (count) => (count === 1 ? "1 change is" : `${count} changes are`);
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function wording() {
    const { count, navigating } = state;
    if (scripts.connection.isOffline()) {
      const saved = count ? `${changes(count)} not saved yet. Keep this tab open.` : "All your changes are saved.";
      const next = navigating ? "The page that you asked for will open when the server answers." : "Trying again…";
      return ["This page is offline.", `${saved} ${next}`, "Try now"];
    }
    const lost = count ? ` ${changes(count)} not saved.` : "";
    return fault && ["This page is out of date.", fault + lost, "Reload the page"];
  }

  function press() {
    if (scripts.connection.isOffline()) scripts.connection.tryNow();
    else window.location.reload();
  }

  // It lies outside the page, which only the server draws.
  function showBanner(words) {
    let banner = document.getElementById("offline");
    document.body.toggleAttribute("data-offline", Boolean(words));
    if (!words) return banner?.remove();
    if (!banner) {
      banner = make("div", { id: "offline", role: "alert" });
      banner.append(make("strong"), make("span"), make("button", { className: "btn btn-light btn-sm", onclick: press }));
      document.body.prepend(banner);
    }
    [...banner.children].forEach((part, place) => part.textContent === words[place] || (part.textContent = words[place]));
  }

  function show(next = state) {
    state = next;
    const words = wording();
    showBanner(words);
    for (const marked of document.querySelectorAll("[data-unsaved]")) marked.removeAttribute("data-unsaved");
    for (const id of words ? state.controls : []) {
      const control = document.getElementById(id);
      (control?.closest("[data-setting]") ?? control)?.setAttribute("data-unsaved", "");
    }
  }

  // To the browser, a download begins as leaving the page does.
  document.addEventListener("click", ({ target }) => {
    mayLeave = Boolean(target.closest?.("a[href*='/download/']")) && !scripts.connection.isOffline();
  }, true);
  window.addEventListener("beforeunload", (event) => {
    if (!mayLeave && state.count) event.preventDefault();
    mayLeave = false;
  });

  scripts.unsaved = {
    show,
    stuck: (reason) => (fault = reason),
    // The page is about to be loaded again, and says afterwards what was lost.
    abandon() {
      mayLeave = true;
      if (state.count) sessionStorage.unsaved = state.count;
    },
    drawn() {
      fault = null;
      const count = Number(sessionStorage.unsaved);
      sessionStorage.removeItem("unsaved");
      if (count) scripts.commands.complain(`You were signed out, so ${changes(count)} not saved. The page shows what is.`);
    },
  };
})();
