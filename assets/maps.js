// The map's own behaviour: side-by-side maps move together, a click or a search picks an area, and it saves as a picture.
(() => {
  const MOST_LISTED = 200;
  const plot = () => document.querySelector("#map .js-plotly-plot");

  // Plotly reports the end of a drag as a click too.
  let pressedAt = [0, 0];
  let dragged = false;
  document.addEventListener("pointerdown", ({ x, y }) => (pressedAt = [x, y]), true);
  document.addEventListener("pointerup", ({ x, y }) => (dragged = Math.hypot(x - pressedAt[0], y - pressedAt[1]) > 4), true);

  function select(id) {
    const changes = [{ path: "view.map.selected", value: id ?? null }];
    window.dash_clientside.commands.send({ changes, partial: true });
  }

  // The other map's relayout comes back here as an event; by then nothing differs, so it ends.
  function mirror(moved) {
    const graph = plot();
    const leader = Object.keys(moved).map((key) => key.split(".")[0]).find((name) => /^geo2?$/.test(name));
    if (!leader || !graph?._fullLayout.geo2) return;
    const follower = leader === "geo" ? "geo2" : "geo";
    const copy = {};
    for (const part of ["projection.scale", "projection.rotation.lon", "center.lon", "center.lat"]) {
      const [ahead, behind] = [leader, follower].map((name) =>
        part.split(".").reduce((holder, key) => holder[key], graph._fullLayout[name]),
      );
      if (Math.abs(ahead - behind) > 1e-9) copy[`${follower}.${part}`] = ahead;
    }
    // The GUI form of relayout, so that the mirrored view survives a recolouring as the user's own does.
    if (Object.keys(copy).length) (window.Plotly._guiRelayout ?? window.Plotly.relayout)(graph, copy);
  }

  document.addEventListener("click", ({ target }) => {
    const { save: format, filename } = target.closest?.("[data-save]")?.dataset ?? {};
    const graph = format && plot();
    if (graph) window.largeMaps.saveImage(graph, { format, filename, scale: format === "png" ? 3 : 1 });
  });

  document.addEventListener("chart", ({ target, detail: { plot: graph, isNew } }) => {
    if (target.id !== "map") return;
    if (!isNew) return mirror({ geo: true }); // a second map joins the first at its zoom
    graph.on("plotly_relayout", mirror);
    graph.on("plotly_click", ({ points: [point] }) => !dragged && point?.location && select(point.location));
  });

  // The list indexes all that it is given, which takes seconds for many areas, so it gets only the best matches.
  function matches(typed, areas, chosen) {
    const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
    const words = plain(typed ?? "").split(/[\s,]+/).filter(Boolean);
    const all = areas.map(([value, label]) => ({ value, label }));
    const place = ({ value, label }) => {
      const text = plain(`${label} ${value}`);
      return words.every((word) => text.includes(word)) ? text.indexOf(words[0]) : -1;
    };
    const found = words.length ? all.map((area) => [place(area), area]).filter(([at]) => at >= 0) : all.map((area) => [0, area]);
    const best = found.sort(([first], [second]) => (first > 0) - (second > 0)).slice(0, MOST_LISTED);
    const options = best.map(([, area]) => ({ ...area, search: typed ?? "" }));
    const isListed = options.some(({ value }) => value === chosen);
    const rest = found.length - best.length;
    const more = { value: "", label: `Type to find ${rest.toLocaleString("en")} more`, search: typed ?? "", disabled: true };
    return [...options, ...(isListed ? [] : all.filter(({ value }) => value === chosen)), ...(rest ? [more] : [])];
  }

  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.maps = { matches, searched: (id) => void (id && select(id)) };
})();
