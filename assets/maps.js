// The map's own behaviour: side-by-side maps move together, a click picks an area, and it saves as a picture.
(() => {
  const plot = () => document.querySelector("#map .js-plotly-plot");
  let mirroring = false;

  function select(id) {
    const changes = [{ path: "indicator.map.selected", value: id ?? null }];
    window.dash_clientside.commands.send({ changes, partial: true });
  }

  function mirror(moved) {
    const graph = plot();
    if (mirroring || !graph?.layout.geo2) return;
    const copy = {};
    for (const [key, value] of Object.entries(moved)) {
      const [panel, ...rest] = key.split(".");
      const other = { geo: "geo2", geo2: "geo" }[panel];
      if (other && rest.length) copy[[other, ...rest].join(".")] = value;
    }
    if (!Object.keys(copy).length) return;
    mirroring = true;
    // The GUI form of relayout, so that the mirrored view survives a recolouring as the user's own does.
    (window.Plotly._guiRelayout ?? window.Plotly.relayout)(graph, copy).finally(() => (mirroring = false));
  }

  document.addEventListener("click", ({ target }) => {
    const { save: format, filename } = target.closest?.("[data-save]")?.dataset ?? {};
    const graph = format && plot();
    if (!graph) return;
    const size = { width: graph.clientWidth, height: graph.clientHeight };
    window.Plotly.downloadImage(graph, { format, filename, scale: format === "png" ? 3 : 1, ...size });
  });

  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.maps = {
    moved: (change) => void (change && mirror(change)),
    clicked: (click) => void (click?.points[0]?.location && select(click.points[0].location)),
    searched: (id) => void (id && select(id)),
  };
})();
