// The map and its legend. The shapes are made once, and each view only colours them.

const MOST_ZOOM = 32;
const SHADES = 6;

class AreaMap {
  constructor(shapes) {
    this.shapes = shapes;
    const paths = (level) => shapes[level].map((d, place) => svg("path", { d, "data-place": place }));
    this.paths = { areas: paths("areas"), regions: paths("regions") };
    this.groups = { areas: svg("g", { class: "areas" }, this.paths.areas), regions: svg("g", { class: "regions" }, this.paths.regions) };
    this.hatch = svg("pattern", { id: "hatch", width: 5, height: 5, patternUnits: "userSpaceOnUse" },
      svg("rect", { width: 5, height: 5, fill: "#fff" }), svg("rect", { width: 1.2, height: 5, fill: "#8793a0" }));
    [this.halo, this.chosen, this.hovered] = ["halo", "chosen", "hovered"].map((kind) => svg("path", { class: kind }));
    this.picture = svg("svg", { role: "img", id: "map", tabindex: 0, class: shapes.areas.length > 800 ? "dense" : "" },
      this.hatch, svg("path", { class: "land", d: shapes.land }), this.groups.areas, this.groups.regions,
      svg("path", { class: "borders", d: shapes.regions.join("") }), this.hovered, this.halo, this.chosen);
    this.tip = html("div", { class: "tip", hidden: true });
    const zoom = (sign, key, factor) => button(sign, () => this.zoomBy(factor), { id: key, "aria-label": say(key) });
    this.element = html("div", { class: "map", style: `--shape:${shapes.width / shapes.height}` }, this.picture, this.tip,
      html("div", { class: "zoom" }, zoom("+", "zoomIn", 2), zoom("−", "zoomOut", 0.5)));
    this.view = { x: shapes.width / 2, y: shapes.height / 2, zoom: 1 };
    this.listen();
    new ResizeObserver(() => this.frame()).observe(this.element);
  }

  show(figures, selected, title) {
    const { level } = figures;
    const colour = colouring(figures);
    Object.assign(this, { figures, selected });
    for (const [name, group] of Object.entries(this.groups)) group.style.display = name === level ? "" : "none";
    this.paths[level].forEach((path, place) => (path.style.fill = figures.has(place) ? colour(place) : "url(#hatch)"));
    for (const path of [this.halo, this.chosen]) path.setAttribute("d", this.shapes[level][selected] ?? "");
    this.picture.setAttribute("aria-label", say("map", { title }));
    this.point(null);
    this.frame();
    return this.element;
  }

  listen() {
    const placeOf = (event) => (event.target.dataset.place === undefined ? null : Number(event.target.dataset.place));
    let grip = null;
    this.picture.onpointerdown = (event) => (grip = { left: event.clientX, top: event.clientY, ...this.view, moved: false });
    this.picture.onpointermove = (event) => {
      if (!event.buttons || !grip || this.view.zoom === 1) return this.point(event.pointerType === "mouse" ? placeOf(event) : null, event);
      const [right, down] = [event.clientX - grip.left, event.clientY - grip.top];
      grip.moved ||= Math.hypot(right, down) > 4;
      this.frame({ x: grip.x - right * this.unit, y: grip.y - down * this.unit });
    };
    this.picture.onpointerleave = () => this.point(null);
    this.picture.onclick = (event) => {
      const place = placeOf(event);
      if (!grip?.moved) go(place === null || place === this.selected ? { area: null, region: null } : naming(this.figures.level, place));
    };
    this.picture.onkeydown = (event) => {
      const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!step || this.view.zoom === 1) return;
      event.preventDefault();
      this.frame({ x: this.view.x + 60 * step[0] * this.unit, y: this.view.y + 60 * step[1] * this.unit });
    };
  }

  point(place, event) {
    this.tip.hidden = place === null;
    this.hovered.setAttribute("d", this.shapes[this.figures.level][place] ?? "");
    if (place === null) return;
    const { figures, tip } = this;
    const box = this.element.getBoundingClientRect();
    const parts = [html("span", {}, contents[figures.level].names[place]), figures.element(place), html("small", {}, figures.interval(place))];
    tip.replaceChildren(...parts);
    tip.style.left = `${Math.max(0, Math.min(event.clientX - box.left + 14, box.width - tip.offsetWidth))}px`;
    tip.style.top = `${event.clientY - box.top + 16}px`;
  }

  zoomBy(factor) {
    const box = factor > 1 && this.paths[this.figures.level][this.selected]?.getBBox();
    const centre = box?.width ? { x: box.x + box.width / 2, y: box.y + box.height / 2 } : {};
    this.frame({ zoom: Math.min(Math.max(this.view.zoom * factor, 1), MOST_ZOOM), ...centre });
  }

  frame(changes = {}) {
    const view = Object.assign(this.view, changes);
    const [width, height] = [this.shapes.width / view.zoom, this.shapes.height / view.zoom];
    view.x = Math.min(Math.max(view.x, width / 2), this.shapes.width - width / 2);
    view.y = Math.min(Math.max(view.y, height / 2), this.shapes.height - height / 2);
    this.picture.setAttribute("viewBox", `${view.x - 0.51 * width} ${view.y - 0.51 * height} ${1.02 * width} ${1.02 * height}`);
    this.picture.classList.toggle("zoomed", view.zoom > 1);
    // Map units to a pixel, so that the hatching is as fine at any size.
    this.unit = 1 / ((this.picture.isConnected && this.picture.getScreenCTM()?.a) || 1);
    this.hatch.setAttribute("patternTransform", `rotate(45) scale(${this.unit})`);
  }
}

function shade(place, classes) {
  const along = classes > 1 ? (place * (SHADES - 1)) / (classes - 1) : 3;
  if (classes <= SHADES) return `var(--class-${Math.round(along)})`;
  return `color-mix(in srgb, var(--class-${Math.floor(along)}), var(--class-${Math.ceil(along)}) ${100 * (along % 1)}%)`;
}

function colouring(figures) {
  if (figures.isChange) return (place) => `var(--${figures.tone(figures.at("direction", place))})`;
  const inner = figures.indicator.breaks[figures.level].slice(1, -1);
  return (place) => shade(inner.filter((edge) => edge <= figures.at("value", place)).length, inner.length + 1);
}

function legend(figures) {
  const key = (fill, label) => html("span", { class: "key" }, html("i", { class: "swatch", style: `background:${fill}` }), label);
  const unpublished = figures.shown.length < contents[figures.level].ids.length && key("var(--hatch)", say("unpublished"));
  if (figures.isChange) {
    const keys = [-1, 0, 1].map((direction) => key(`var(--${figures.tone(direction)})`, figures.directionInWords(direction)));
    return html("div", { class: "legend" }, keys, unpublished);
  }
  const edges = figures.indicator.breaks[figures.level];
  const labels = edges.map((edge) => figures.format(edge));
  const bar = edges.length > 0 && html("div", { class: labels.some((label) => label.length > 6) ? "scale long" : "scale" },
    html("div", {}, edges.slice(1).map((_, place) => html("i", { style: `background:${shade(place, edges.length - 1)}` }))),
    html("div", {}, labels.map((label) => html("span", {}, label))));
  return html("div", { class: "legend" }, bar, unpublished);
}

// In place of the map where there are no boundaries. Beyond a few dozen, the places go without their names.
function intervalChart(figures, selected, reference) {
  const order = figures.shown.sort((a, b) => figures.at("value", b) - figures.at("value", a));
  if (!order.length) return null;
  const extent = including(figures.extent(["value", "lower", "upper"]), reference);
  const { level } = figures;
  const isNamed = order.length <= 40;
  const x = (value) => (100 * (value - extent[0])) / (extent[1] - extent[0] || 1);
  const named = (place) => html("a", { href: link(naming(level, place)), id: `chart-${place}`, "aria-current": place === selected && "true" },
    html("span", { class: "name" }, contents[level].names[place]), figures.strip(place, extent, { whole: reference }), figures.element(place));
  const line = (place, row) => {
    const [y, value] = [`${(100 * (row + 0.5)) / order.length}%`, figures.at("value", place)];
    const [x1, x2] = ["lower", "upper"].map((end) => `${x(figures.at(end, place) ?? value)}%`);
    return svg("g", { class: place === selected && "chosen", onclick: () => go(naming(level, place)) },
      svg("title", {}, `${contents[level].names[place]}: ${figures.text(place)}`),
      svg("line", { x1, x2, y1: y, y2: y }), svg("circle", { cx: `${x(value)}%`, cy: y, r: place === selected ? 5 : 2.2 }));
  };
  const rule = isThere(reference) && svg("line", { class: "whole", x1: `${x(reference)}%`, x2: `${x(reference)}%`, y1: 0, y2: "100%" });
  const crowd = () => [
    svg("svg", { role: "img", "aria-label": say("chart") }, order.map(line), rule),
    html("div", { class: "axis" }, extent.map((end) => html("span", {}, figures.format(end)))),
  ];
  return html("div", { class: "chart" }, isNamed ? order.map(named) : crowd(),
    html("div", { class: "legend" }, isThere(reference) && !figures.isChange && stripKey("whole", say("whole")), note(say("chart"))));
}
