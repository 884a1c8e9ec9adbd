// Turns what the user does into commands for the server, and sends them one at a time, in order.
// Controls say what they mean in data attributes: data-setting, data-action, data-upload and data-take.
(() => {
  const editor = crypto.getRandomValues(new Uint32Array(3)).join("-");
  const queue = [];
  const openFolds = new Set();
  let page = {}; // what the server last rendered: project, revision, jobs
  let serial = 0;
  let waiting = false;
  let uploads = 0;
  let loading = false;
  let pressed = false;
  let typed = null; // text in the focused box that is not sent yet
  let focused = null;
  let focusedIn = null;

  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const complain = (text) => setProps("message", { children: text, color: "danger", is_open: true });
  const showBusy = () => document.body.toggleAttribute("data-busy", waiting || uploads > 0 || loading || queue.length > 0);

  // Signed out, the page could do nothing. Loading it again leads to the sign-in form, and then back here.
  const plainFetch = window.fetch;
  window.fetch = async (...request) => {
    const response = await plainFetch(...request);
    if (response.status !== 401) return response;
    window.location.reload();
    return new Promise(() => {});
  };

  function send(command, source) {
    const partial = Boolean(source?.closest("[data-partial]"));
    queue.push({ project: page.project, revision: page.revision, editor, partial, ...command });
    pump();
  }

  function pump() {
    // Redrawing the page under a pressed button would swallow its click.
    if (!waiting && !pressed && queue.length) {
      waiting = true;
      setProps("command", { data: { ...queue.shift(), serial: ++serial } });
    }
    showBusy();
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

  async function ask(url, query, request = { method: "POST" }) {
    const response = await fetch(`${url}?${new URLSearchParams(query)}`, { ...request, headers: { Accept: "application/json" } });
    const answer = await response.json().catch(() => ({}));
    if (!response.ok || answer.error) throw new Error(answer.error ?? `${query.name} could not be uploaded.`);
    return answer;
  }

  // It lies outside the page, so that it stays while the user works elsewhere.
  function showTransfer({ doing, share } = {}) {
    let box = document.getElementById("transfer");
    if (!doing) return box?.remove();
    if (!box) {
      const className = "alert alert-light shadow position-fixed bottom-0 end-0 m-3 z-3 d-grid gap-1 text-break";
      box = Object.assign(document.createElement("label"), { id: "transfer", className });
      box.append(document.createElement("span"), Object.assign(document.createElement("progress"), { className: "w-100" }));
      document.body.append(box);
    }
    box.firstChild.textContent = share === undefined ? `${doing}…` : `${doing}: ${Math.floor(100 * share)}%`;
    if (share === undefined) box.lastChild.removeAttribute("value");
    else box.lastChild.value = share;
  }

  // In parts, so that no proxy has to take gigabytes at once, and a lost part is only sent again.
  async function sendInParts(url, file, partSize) {
    const token = [...crypto.getRandomValues(new Uint32Array(4))].map((number) => number.toString(16)).join("");
    for (let offset = 0; ; offset += partSize) {
      showTransfer({ doing: `Uploading ${file.name}`, share: offset / (file.size || 1) });
      const request = { method: "POST", body: file.slice(offset, offset + partSize) };
      const post = () => ask(`${url}/upload`, { name: file.name, size: file.size, token, offset }, request);
      const answer = await post().catch(async (error) => {
        if (!(error instanceof TypeError)) throw error; // a refusal, not a broken connection
        await new Promise((resume) => setTimeout(resume, 3000));
        return post();
      });
      if (answer.digest) return answer;
    }
  }

  // The server reads a census before it goes into the project, so that no other command waits for that.
  async function onceRead(url, file) {
    for (let state; !(state = await ask(`${url}/read`, file)).done; ) showTransfer(state);
    return file;
  }

  async function receive(slot, fetchFiles) {
    const origin = { project: page.project, revision: page.revision };
    uploads++;
    showBusy();
    try {
      const stored = await fetchFiles();
      if (stored[0]?.open) window.location.assign(stored[0].open);
      else if (stored.length) send({ ...origin, action: "upload", argument: slot, files: stored });
    } catch (error) {
      complain(error.message);
    }
    if (--uploads === 0) showTransfer();
    showBusy();
  }

  function upload(zone, files) {
    const { upload: slot, url, limit, part } = zone.dataset;
    return receive(slot, async () => {
      const stored = [];
      for (const file of files) {
        if (file.size > Number(limit)) {
          throw new Error(`${file.name} is larger than the limit of ${+(limit / 2 ** 20).toFixed(2)} MB.`);
        }
        if (part) stored.push(await onceRead(url, await sendInParts(url, file, Number(part))));
        else stored.push(await ask(url, { name: file.name }, { method: "POST", body: file }));
      }
      return stored;
    });
  }

  function take(button) {
    const { take: name, url } = button.dataset;
    showTransfer({ doing: `Copying ${name}` });
    return receive("census", async () => [await onceRead(url, await ask(`${url}/take`, { name }))]);
  }

  // A slow answer may be waiting for a pass over a large census.
  let slowSince = null;
  setInterval(async () => {
    const isSlow = () => (waiting || loading) && !uploads;
    const project = page.path?.match(/^.*\/p\/[0-9a-f]+/)?.[0];
    slowSince = isSlow() ? (slowSince ?? Date.now()) : null;
    if (!slowSince || !project || Date.now() - slowSince < 1500) return uploads || showTransfer();
    const state = await ask(`${project}/census/progress`, {}, {}).catch(() => ({}));
    if (isSlow()) showTransfer(state);
  }, 750);

  function chooseFiles(zone) {
    const input = Object.assign(document.createElement("input"), { type: "file" });
    input.multiple = zone.dataset.upload === "boundaries";
    input.addEventListener("change", () => upload(zone, [...input.files]));
    input.click();
  }

  function act(button) {
    const { action, argument, confirm, prompt, answer } = button.dataset;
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
    if (isText(target)) typed = { id: target.id, value: target.value };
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
    const offered = target.closest?.("[data-take]");
    if (offered) take(offered);
    const button = target.closest?.("[data-action], button[data-upload]");
    if (button && !button.disabled) (button.dataset.upload ? chooseFiles : act)(button);
  });
  on("toggle", ({ target }) => openFolds[target.open ? "add" : "delete"](target.id));
  on("dragover", (event) => event.preventDefault());
  on("drop", (event) => {
    event.preventDefault();
    const zone = event.target.closest("[data-drop]")?.querySelector("[data-upload]");
    if (zone) upload(zone, [...event.dataTransfer.files]);
  });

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
  }).observe(document.documentElement, { childList: true, subtree: true });

  function finish(failed) {
    if (failed) queue.length = 0; // what follows may rely on what has failed
    waiting = false;
    pump();
  }

  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.commands = {
    send,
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
      if (next.serial === serial && waiting) finish(next.failed);
    },
    working(isWorking) {
      const sent = serial;
      loading = isWorking;
      showBusy();
      if (isWorking || !waiting) return;
      setTimeout(() => {
        if (!waiting || serial !== sent) return;
        complain("Your last change may not be saved: the server did not answer, or you are signed out. Reload the page.");
        finish(true);
      }, 5000);
    },
    progress(jobs) {
      for (const [key, job] of Object.entries(jobs)) {
        const bar = document.getElementById(`progress-${key}`);
        if (bar && job.total) Object.assign(bar, { max: job.total, value: job.done });
        if (bar) bar.nextSibling.textContent = job.text;
      }
      if (page.jobs.some((key) => !(key in jobs)) && !waiting && !queue.length) send({});
    },
  };
})();
