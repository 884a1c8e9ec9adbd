// Sends files to the server, and then the command that puts them into the project.
// Controls say what they mean in data attributes: data-upload, data-drop and data-take.
(() => {
  const scripts = (window.dash_clientside ??= {});
  const commands = () => scripts.commands;
  const latest = {}; // the last upload to each slot
  let count = 0;

  const newToken = () => [...crypto.getRandomValues(new Uint32Array(4))].map((number) => number.toString(16)).join("");

  // With a token, the server takes the request once, however often assets/connection.js has to send it.
  async function ask(url, query, { method = "POST", body, token } = {}) {
    const headers = { Accept: "application/json", ...(token && { "X-Upload": token }) };
    const response = await fetch(`${url}?${new URLSearchParams(query)}`, { method, body, headers }).catch(() => {
      throw new Error(`${query.name} could not be uploaded. Check that the file can be opened, and choose it again.`);
    });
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
    const token = newToken();
    for (let offset = 0; ; offset += partSize) {
      showTransfer({ doing: `Uploading ${file.name}`, share: offset / (file.size || 1) });
      const body = file.slice(offset, offset + partSize);
      const answer = await ask(`${url}/upload`, { name: file.name, size: file.size, token, offset }, { body, token });
      if (answer.digest) return answer;
    }
  }

  // The server reads a census before it goes into the project, so that no other command waits for that.
  async function onceRead(url, file) {
    for (let state; !(state = await ask(`${url}/read`, file)).done; ) showTransfer(state);
    return file;
  }

  async function receive(slot, fetchFiles) {
    const { project, revision } = commands().page();
    const place = `${project} ${slot}`;
    let opened;
    count++;
    commands().showState();
    try {
      // In order, so that a file that had to be sent again cannot replace a later one.
      const stored = await (latest[place] = Promise.allSettled([latest[place]]).then(fetchFiles));
      opened = stored[0]?.open;
      if (stored.length && !opened) commands().send({ project, revision, action: "upload", argument: slot, files: stored });
    } catch (error) {
      commands().complain(error.message);
    }
    if (--count === 0) showTransfer();
    commands().showState();
    if (opened) window.location.assign(opened);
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
        else stored.push(await ask(url, { name: file.name }, { body: file, token: newToken() }));
      }
      return stored;
    });
  }

  function take(button) {
    const { take: name, url } = button.dataset;
    showTransfer({ doing: `Copying ${name}` });
    return receive("census", async () => [await onceRead(url, await ask(`${url}/take`, { name }, { token: newToken() }))]);
  }

  // A slow answer may be waiting for a pass over a large census.
  let slowSince = null;
  let isAsking = false;
  setInterval(async () => {
    const isSlow = () => commands().isBusy() && !count && !scripts.connection.isOffline();
    const project = commands().page().path?.match(/^.*\/p\/[0-9a-f]+/)?.[0];
    slowSince = isSlow() ? (slowSince ?? Date.now()) : null;
    if (!slowSince || !project || Date.now() - slowSince < 1500) return count || showTransfer();
    if (isAsking) return;
    isAsking = true;
    const state = await ask(`${project}/census/progress`, {}, { method: "GET" }).catch(() => ({}));
    isAsking = false;
    if (isSlow()) showTransfer(state);
  }, 750);

  function chooseFiles(zone) {
    const input = Object.assign(document.createElement("input"), { type: "file" });
    input.multiple = zone.dataset.upload === "boundaries";
    input.addEventListener("change", () => upload(zone, [...input.files]));
    input.click();
  }

  const on = (type, listener) => document.addEventListener(type, listener, true);
  on("click", ({ target }) => {
    const button = target.closest?.("[data-take], button[data-upload]");
    if (button && !button.disabled) (button.dataset.upload ? chooseFiles : take)(button);
  });
  on("dragover", (event) => event.preventDefault());
  on("drop", (event) => {
    event.preventDefault();
    const zone = event.target.closest("[data-drop]")?.querySelector("[data-upload]");
    if (zone) upload(zone, [...event.dataTransfer.files]);
  });

  scripts.uploads = { count: () => count };
})();
