// Turns what the user does into commands for the server, and sends them one at a time, in order.
// Controls say what they mean in data attributes: data-setting and data-action.
(() => {
  const editor = crypto.getRandomValues(new Uint32Array(3)).join("-");
  const queue = []; // each is a command, with the id of the control that made it
  const openFolds = new Set();
  let page = {}; // what the server last rendered: project, revision, jobs
  let serial = 0;
  let waiting = null; // the one that is sent and not yet answered
  let stranded = []; // those that failed, until the page is drawn again without them
  let apology = "";
  let loading = false;
  let pressed = false;
  let typed = null; // text in the focused box that is not sent yet
  let focused = null;
  let focusedIn = null;

  const scripts = (window.dash_clientside ??= {});
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const complain = (text) => setProps("message", { children: text, color: "danger", duration: null, is_open: true });
  const acts = (entry) => Boolean(entry?.command.action || entry?.command.changes);
  const unsaved = () => [...stranded, waiting, ...queue].filter(acts);
  const isBusy = () => Boolean(waiting) || loading || queue.length > 0;

  function showState() {
    const typing = typed && document.getElementById(typed.id) ? [typed] : [];
    const [entries, uploads] = [[...unsaved(), ...typing], scripts.uploads.count()];
    document.body.toggleAttribute("data-busy", isBusy() || uploads > 0);
    scripts.unsaved.show({
      count: entries.length + uploads,
      controls: entries.map(({ id }) => id),
      navigating: Boolean(page.path) && page.path !== window.location.pathname,
    });
  }

  function send(command, source) {
    const partial = Boolean(source?.closest("[data-partial]"));
    queue.push({ command: { project: page.project, revision: page.revision, editor, partial, ...command }, id: source?.id });
    pump();
  }

  function pump() {
    // Redrawing the page under a pressed button would swallow its click.
    if (!waiting && !pressed && queue.length) {
      waiting = queue.shift();
      const partial = waiting.command.partial && !stranded.length;
      setProps("command", { data: { ...waiting.command, partial, serial: ++serial } });
    }
    showState();
  }

  function release() {
    pressed = false;
    setTimeout(pump);
  }

  const isText = (control) => control.matches?.("[data-setting] input[type=text]");

  function change(control) {
    const holder = control.closest("[data-setting]");
    const { setting: path, kind, item } = holder.dataset;
    const text = control.value.trim();
    const edit = {
      text: () => ({ value: text || null }),
      list: () => ({ value: text.split(";").map((part) => part.trim()).filter(Boolean) }),
      select: () => ({ value: JSON.parse(control.value) }),
      slider: () => ({ value: JSON.parse(item)[control.value] }),
      switch: () => ({ value: control.checked }),
      radio: () => ({ value: JSON.parse(item) }),
      tick: () => ({ item, on: control.checked }),
    }[kind]();
    send({ changes: [{ path, ...edit }] }, control);
  }

  function commit(control) {
    if (typed?.id === control.id && control.isConnected) {
      typed = null;
      change(control);
    }
  }

  function act(button) {
    const { action, argument, confirm, prompt, answer } = button.dataset;
    // Pressed again out of impatience, before the first press has been answered.
    const last = [waiting, ...queue].findLast(acts)?.command;
    if (last?.action === action && last.argument === argument && !("repeat" in button.dataset)) return;
    if (confirm && !window.confirm(confirm)) return;
    const text = prompt ? window.prompt(prompt, answer) : "";
    if (text !== null) send({ action, argument, text }, button);
  }

  // In the capture phase, before React can put a control's old value back.
  const on = (type, listener) => document.addEventListener(type, listener, true);
  on("pointerdown", () => (pressed = true));
  on("pointerup", release);
  on("pointercancel", release);
  on("keydown", ({ key, target }) => {
    release();
    if (key === "Enter" && isText(target)) commit(target);
  });
  on("input", ({ target }) => {
    if (isText(target)) {
      typed = { id: target.id, value: target.value };
      showState();
    }
    if (target.type === "range" && target.closest("[data-setting]")) change(target); // React swallows its change
  });
  on("focusin", ({ target }) => ([focused, focusedIn] = [target, target.parentElement]));
  on("focusout", ({ target }) => queueMicrotask(() => isText(target) && commit(target)));
  on("change", ({ target }) => {
    if (isText(target) || ["radio", "range"].includes(target.type) || !target.closest("[data-setting]")) return;
    if (target.matches("select")) pressed = false; // its pop-up swallows the pointerup
    change(target);
  });
  on("click", ({ target }) => {
    if (target.type === "radio" && target.closest("[data-setting]")) change(target); // React swallows its change
    const button = target.closest?.("[data-action]");
    if (button && !button.disabled) act(button);
  });
  on("toggle", ({ target }) => openFolds[target.open ? "add" : "delete"](target.id));

  const successor = () => (focusedIn?.isConnected ? focusedIn.querySelector("button") : null);

  // A redrawn page keeps its open folds, the focus, and what was being typed.
  new MutationObserver(() => {
    for (const id of openFolds) document.getElementById(id)?.toggleAttribute("open", true);
    // Dash's menus hide this box from screen readers, yet leave it in the order of the Tab key.
    document.querySelector(".dash-dropdown-focus-target[tabindex='0']")?.setAttribute("tabindex", "-1");
    const lost = focused?.id && !focused.isConnected && document.activeElement === document.body;
    const control = lost && (document.getElementById(focused.id) ?? successor());
    if (control) control.focus({ preventScroll: true });
    if (control && typed?.id === control.id) control.value = typed.value;
    if (document.body.hasAttribute("data-offline")) scripts.unsaved.show();
  }).observe(document.documentElement, { childList: true, subtree: true });

  // What follows a failure may rely on what has failed.
  function dropQueue() {
    const count = queue.splice(0).filter(acts).length;
    if (!count) return "";
    return count === 1 ? " The change that you made after it was not saved." : ` The ${count} changes that you made after it were not saved.`;
  }

  scripts.commands = {
    send,
    complain,
    isBusy,
    showState,
    page: () => page,
    rendered(next) {
      if (next.path !== page.path) {
        typed = focused = null;
        window.scrollTo(0, 0);
      }
      page = next;
      // What is on screen belongs to this tab, and outlasts a reload.
      if (next.view) setProps("view", { data: { ...JSON.parse(sessionStorage.view ?? "null"), [next.project]: next.view } });
      document.title = next.title;
      document.body.dataset.page = next.page;
      if (stranded.length) complain(`${apology} The page shows what is saved.`);
      stranded = [];
      if (next.serial === serial && waiting) {
        const dropped = next.failed && dropQueue();
        if (dropped) complain(next.refusal + dropped);
        waiting = null;
      }
      scripts.jobs.list(next.listed);
      scripts.unsaved.drawn();
      pump();
    },
    working(isWorking) {
      loading = isWorking;
      showState();
    },
    // The server can be reached, but no page came of this request.
    failed(reason) {
      const wasChange = acts(waiting);
      stranded = unsaved();
      if (stranded.length) apology = `Your last change may not be saved. ${reason}${wasChange ? dropQueue() : ""}`;
      queue.length = 0;
      waiting = null;
      scripts.unsaved.stuck(reason);
      if (wasChange) send({});
      else showState();
    },
  };
})();
