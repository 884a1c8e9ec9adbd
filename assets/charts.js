// Draws the plotly figures that pages hold in data-figure. Those in view come first and the rest follow
// one at a time, so a long page can be read at once; a figure that has not changed is not drawn again.
(() => {
  const drawn = new WeakMap(); // holder -> the figure's text
  const plots = new Set();
  let loading = null;
  let running = false;

  function plotly() {
    loading ??= new Promise((resolve, reject) => {
      const prefix = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
      const src = `${prefix}_dash-component-suites/plotly/package_data/plotly.min.js`;
      const script = Object.assign(document.createElement("script"), { src, onerror: reject });
      script.onload = () => resolve(window.Plotly);
      document.head.append(script);
    });
    return loading;
  }

  const outdated = () =>
    [...document.querySelectorAll(".chart")].filter((holder) => drawn.get(holder) !== holder.dataset.figure);

  function distance(holder) {
    const { top, bottom } = holder.getBoundingClientRect();
    return Math.max(0, top - window.innerHeight, -bottom);
  }

  // Lets the browser show what is ready, and take the user's next click. A hidden tab paints nothing.
  const painted = () =>
    new Promise((resolve) => (document.hidden ? setTimeout(resolve) : requestAnimationFrame(() => setTimeout(resolve))));

  const resizes = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      const plot = target.firstChild;
      const changed = plot?._fullLayout && Math.abs(plot._fullLayout.width - contentRect.width) > 2;
      if (changed && contentRect.width > 0) window.Plotly.Plots.resize(plot);
    }
  });

  async function draw(holder) {
    const text = holder.dataset.figure;
    const isNew = !holder.firstChild;
    const plot = holder.firstChild ?? holder.appendChild(document.createElement("div"));
    plot.style.height = "100%";
    drawn.set(holder, text);
    plots.add(plot);
    try {
      const figure = JSON.parse(text);
      figure.layout.height = holder.clientHeight; // the stylesheet may give it more room
      await window.largeMaps.react(plot, figure);
    } catch (error) {
      if (holder.isConnected) console.error(error);
      holder.toggleAttribute("data-failed", true); // the old picture must not pass for the new one
      return;
    }
    holder.removeAttribute("data-failed");
    holder.toggleAttribute("data-drawn", holder.dataset.figure === text);
    if (isNew) resizes.observe(holder);
    holder.dispatchEvent(new CustomEvent("chart", { bubbles: true, detail: { plot, isNew } }));
  }

  async function drawAll() {
    if (running) return;
    running = true;
    await plotly();
    for (let waiting; (waiting = outdated()).length; ) {
      const [next] = waiting.sort((first, second) => distance(first) - distance(second));
      if (distance(next) > 0) await painted();
      if (next.isConnected) await draw(next);
    }
    for (const plot of plots) if (!plot.isConnected && plots.delete(plot)) window.Plotly.purge(plot);
    running = false;
  }

  new MutationObserver(() => {
    const waiting = outdated();
    for (const holder of waiting) holder.removeAttribute("data-drawn");
    if (waiting.length) drawAll();
  }).observe(document.documentElement, { childList: true, subtree: true, attributeFilter: ["data-figure"] });

  // Plotly's first chart takes half a second longer than the next, so it is drawn unseen.
  async function rehearse() {
    const Plotly = await plotly();
    if (document.querySelector(".chart")) return;
    const plot = document.body.appendChild(document.createElement("div"));
    plot.style.cssText = "position: fixed; visibility: hidden";
    const x = [...Array(150).keys()];
    const data = [{ x, y: x, mode: "markers" }, { x: [1], y: [1], type: "bar" }, { x, y: x, mode: "lines" }];
    const layout = { xaxis: { title: { text: "x" } }, shapes: [{ type: "line" }], annotations: [{ text: "x" }] };
    await Plotly.newPlot(plot, data, layout);
    Plotly.purge(plot);
    plot.remove();
  }

  // While the user reads the first page.
  window.addEventListener("load", () => setTimeout(rehearse, 1500));
})();
