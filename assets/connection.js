// Every request goes through here. One that the network or a restart loses is sent again until it is answered.
// That is safe, because the server takes each command and each upload once (sae_dash/web/receipts.py).
(() => {
  const PAUSES = [500, 1000, 2000, 4000];
  const PASSING = [502, 503, 504];
  const MOST_STRIKES = 6; // failures of a request while the server answers others
  const CHECK_AFTER = 3000;
  const CHECK_LIMIT = 5000;
  const POLL_LIMIT = 15_000;
  const LIMIT = 120_000; // a page can take that long over a large census
  const SLOWEST_BYTES_PER_MILLISECOND = 20;

  const scripts = (window.dash_clientside ??= {});
  const plainFetch = window.fetch;
  const troubled = new Set(); // the requests that are not getting through
  const sleepers = new Set();
  const noUpdate = () => new Response(null, { status: 204 });
  const tryNow = () => sleepers.forEach((wake) => wake());

  function sleep(milliseconds) {
    return new Promise((resolve) => {
      const wake = () => resolve(sleepers.delete(wake));
      sleepers.add(wake);
      setTimeout(wake, milliseconds);
    });
  }

  function setTroubled(request, isTroubled) {
    if (troubled.has(request) === isTroubled) return;
    troubled[isTroubled ? "add" : "delete"](request);
    scripts.commands.showState();
  }

  async function isReachable() {
    const root = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
    const options = { redirect: "manual", signal: AbortSignal.timeout(CHECK_LIMIT) };
    return plainFetch(`${root}healthz`, options).then(({ status }) => !PASSING.includes(status), () => false);
  }

  // Read whole, since a connection can also break in the middle of an answer.
  async function attempt(request, limit) {
    let isOver = false;
    let timer = setTimeout(async function check() {
      const isSlow = await isReachable(); // or else cut off without a word
      if (isOver) return;
      setTroubled(request, !isSlow);
      timer = setTimeout(check, CHECK_AFTER);
    }, CHECK_AFTER);
    try {
      const response = await plainFetch(request.url, { ...request.options, signal: AbortSignal.timeout(limit) });
      const body = await response.arrayBuffer();
      return new Response(body.byteLength ? body : null, response);
    } catch {
      return null;
    } finally {
      isOver = true;
      clearTimeout(timer);
    }
  }

  // Signed out, the page could do nothing. Loading it again leads to the sign-in form, and then back here.
  function signIn() {
    scripts.unsaved.abandon();
    window.location.reload();
    return new Promise(() => {});
  }

  async function persist(request, limit, isWanted = () => true) {
    try {
      for (let failures = 0, strikes = 0; isWanted(); failures++) {
        const response = await attempt(request, limit * (1 + strikes));
        if (response?.status === 401) return await signIn();
        if (response && !PASSING.includes(response.status)) return response;
        setTroubled(request, true);
        // With 503 the server itself asks for patience.
        if (response?.status !== 503 && (await isReachable()) && ++strikes === MOST_STRIKES) {
          throw new TypeError("The request does not get through.");
        }
        if (isWanted()) await sleep(PAUSES[failures] ?? PAUSES.at(-1));
      }
      return noUpdate();
    } finally {
      setTroubled(request, false);
    }
  }

  // A later request for the page carries any command that is still unanswered, so only the latest matters.
  let latestPage = null;
  async function page(request) {
    latestPage = request;
    tryNow();
    const response = await persist(request, LIMIT, () => latestPage === request).catch(() => null);
    if (latestPage !== request) return noUpdate();
    if (response?.ok) return response;
    const answer = await response?.json().catch(() => null);
    // Later, so that Dash has finished with this request before it is given the next.
    setTimeout(scripts.commands.failed, 0, answer?.error ?? "The server did not answer.");
    return noUpdate();
  }

  // Dash asks twice a second. One request is out at a time, and whoever asked last gets its answer.
  let answerPoll = null;
  function poll(request) {
    if (answerPoll) answerPoll(noUpdate());
    else {
      persist(request, POLL_LIMIT).catch(noUpdate).then((response) => {
        answerPoll(response);
        answerPoll = null;
      });
    }
    return new Promise((resolve) => (answerPoll = resolve));
  }

  window.fetch = (url, options = {}) => {
    const request = { url, options };
    if (String(url).includes("_dash-update-component")) {
      return (JSON.parse(options.body).output === "progress.data" ? poll : page)(request);
    }
    return persist(request, LIMIT + Math.ceil((options.body?.size ?? 0) / SLOWEST_BYTES_PER_MILLISECOND));
  };

  window.addEventListener("online", tryNow);
  scripts.connection = { isOffline: () => troubled.size > 0, tryNow };
})();
