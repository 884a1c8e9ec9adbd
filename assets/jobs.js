// Keeps the progress bars and the list of the user's jobs up to date, without drawing the page again.
(() => {
  const scripts = (window.dash_clientside ??= {});

  function list(states) {
    const panel = document.getElementById("your-jobs");
    if (!panel) return;
    for (const row of panel.querySelectorAll("li")) {
      row.hidden = !(row.id in states);
      if (!row.hidden) row.querySelector(".job-state").textContent = states[row.id];
    }
    panel.hidden = !panel.querySelector("li:not([hidden])");
  }

  function progress({ jobs, listed }) {
    for (const [key, job] of Object.entries(jobs)) {
      const bar = document.getElementById(`progress-${key}`);
      if (bar && job.total) Object.assign(bar, { max: job.total, value: job.done });
      if (bar) bar.nextSibling.textContent = job.text;
    }
    list(listed);
    const { page, isBusy, send } = scripts.commands;
    if (isBusy()) return;
    if (page().jobs.some((key) => !(key in jobs))) send({});
    else if (!Object.keys({ ...jobs, ...listed }).length) window.dash_clientside.set_props("poll", { disabled: true });
  }

  scripts.jobs = { list, progress };
})();
