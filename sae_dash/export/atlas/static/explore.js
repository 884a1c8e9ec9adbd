// One indicator across all the areas or regions.

let areaMap;
const changeNoun = (indicator) => (indicator.across === "group" ? "gap" : "change");

async function explorePage(wanted, chosen) {
  const found = contents.indicators.findIndex(({ key }) => key === wanted.indicator);
  const [indicator, shapes] = await Promise.all([loadIndicator(found < 0 ? contents.lead : found), contents.hasMap && load("shapes")]);
  const asked = indicator.layers.findIndex(({ label }) => label === wanted[indicator.across]);
  const hasRegions = contents.regions.ids.length > 0 && "regions" in indicator.decimals;
  const level = wanted.level === "regions" && hasRegions ? "regions" : "areas";
  const layer = wanted.show === "change" && indicator.change ? "change" : asked < 0 ? usualLayer(indicator) : asked;
  const [figures, whole] = [level, "whole"].map((each) => new Figures(indicator, layer, each));
  const view = { indicator, layer, level, figures, whole, hasRegions, selected: chosen?.level === level ? chosen.place : null };
  const subtitle = figures.isChange ? indicator.change.heading : indicator.layers[layer].label;
  const title = [indicator.title, subtitle].filter(isThere).join(" · ");
  const isLost = (wanted.indicator && found < 0) || (wanted[indicator.across] && asked < 0);
  const draw = () => {
    if (shapes) areaMap ??= new AreaMap(shapes);
    const reference = figures.isChange ? 0 : whole.at("value", 0);
    const picture = shapes ? [areaMap.show(figures, view.selected, title), legend(figures)] : intervalChart(figures, view.selected, reference);
    return [
      controls(view),
      html("div", { class: "heading" }, html("h1", {}, indicator.title, subtitle && html("span", {}, ` ${subtitle}`)), html("p", { class: "finding" }, finding(view))),
      warning(indicator.warning),
      html("div", { class: "stage" }, html("figure", {}, picture), html("aside", {}, view.selected !== null && card(view), overall(view), lists(view))),
      footnotes(view),
      tableSection(view),
      about(view),
    ];
  };
  return { title, draw, isLost };
}

function controls({ indicator, layer, level, hasRegions }) {
  const menu = (id, options, value, change) => html("div", { class: `control ${id}` }, html("label", { for: id }, say(id)),
    html("select", { id, onchange: (event) => go(change(event.target.value)) },
      options.map(([key, label]) => html("option", { value: key, selected: key === value }, label))));
  const choice = (id, options, value, change) => html("div", { class: "control", role: "group", "aria-label": say(id) },
    html("span", { "aria-hidden": "true" }, say(id)),
    html("div", { class: "segments" }, options.map(([key, label]) => button(label, () => go(change(key)), { id: `${id}-${key}`, "aria-pressed": String(key === value) }))));
  const { across } = indicator;
  const isChange = layer === "change";
  const parts = [
    contents.indicators.length > 1 && menu("indicator", contents.indicators.map(({ key, title }) => [key, title]), indicator.key,
      (key) => ({ indicator: key, period: null, group: null, show: null })),
    hasRegions && choice("level", [["areas", say("areas")], ["regions", say("regions")]], level, (key) => ({ level: key, area: null, region: null })),
    indicator.change && choice("show", [["estimate", say("estimate")], ["change", say(changeNoun(indicator))]], isChange ? "change" : "estimate",
      (key) => ({ indicator: indicator.key, show: key === "change" && key })),
    across && !isChange && menu(across, indicator.layers.map(({ label }) => [label, label]), indicator.layers[layer].label,
      (label) => ({ indicator: indicator.key, [across]: label })),
  ].filter(Boolean);
  return parts.length > 0 && html("div", { class: "controls" }, parts);
}

function finding({ figures, whole, level }) {
  const { shown } = figures;
  if (!shown.length) return say("nothing");
  const tally = (column, direction) => counted(level, shown.filter((place) => figures.at(column, place) === direction).length);
  if (figures.isChange) {
    return [1, -1, 0].map((direction) => say("tally", { label: figures.directionInWords(direction), places: tally("direction", direction) })).join(" ");
  }
  const [lower, upper] = figures.extent(["value"]).map((end) => figures.format(end));
  const standing = whole.has(0) && say("standing", { above: tally("againstWhole", 1), below: tally("againstWhole", -1) });
  return [say("spread", { lower, upper }), standing].filter(isThere).join(" ");
}

function keyFigure(figures, place) {
  const count = figures.count(place) && say("aboutCount", { count: figures.count(place) }) + (figures.countInterval(place) && ` (${figures.countInterval(place)})`);
  return html("div", { class: "key-figure" }, figures.element(place),
    html("div", {}, figures.interval(place) && note(say("withInterval", { range: figures.interval(place) })), count && note(count),
      figures.verdict("direction", place)));
}

// Each period or group of one place, on a common line.
function series(indicator, level, place, shownLayer) {
  const all = upTo(indicator.layers.length).map((layer) => new Figures(indicator, layer, level));
  if (all.length < 2 || !all.some((figures) => figures.has(place))) return null;
  const extent = including(all.flatMap((figures) => figures.extent(["value", "lower", "upper"], [place])));
  return html("ul", { class: "rows" }, all.map((figures, layer) => html("li", { class: layer === shownLayer && "current" },
    html("span", { class: "name" }, indicator.layers[layer].label), figures.has(place) && figures.strip(place, extent), figures.element(place))));
}

function overall({ indicator, layer, whole, selected }) {
  if (whole.flag(0) === "absent") return null;
  return html("section", { id: "overall" }, html("h2", {}, whole.has(0) && !whole.isChange ? stripKey("whole", say("whole")) : say("whole")), keyFigure(whole, 0),
    whole.flag(0) === "withheld" && note(say("aboutWithheld")), selected === null && series(indicator, "whole", 0, layer));
}

function card({ indicator, layer, level, figures, selected }) {
  const against = (column) => figures.at(column, selected) !== null && html("li", {}, html("span", {}, say(column)), figures.verdict(column, selected));
  return html("section", { class: "card", id: "card" },
    html("header", {}, html("h2", {}, contents[level].names[selected], html("span", {}, ` ${regionName(level, selected)}`)),
      button("×", () => go({ area: null, region: null }), { id: "close", "aria-label": say("close") })),
    keyFigure(figures, selected),
    figures.flag(selected) === "withheld" && note(say("aboutWithheld")),
    html("ul", { class: "against" }, against("againstRegion"), against("againstWhole")),
    series(indicator, level, selected, layer),
    html("a", { href: profileLink(level, selected) }, `${say("openProfile")} →`));
}

function lists({ figures, whole, level }) {
  const given = ["highest", "lowest"].filter((name) => figures.columns[name]?.places.length);
  const extent = including(figures.extent(["value", "lower", "upper"], given.flatMap((name) => figures.columns[name].places)), whole.at("value", 0));
  const row = (name) => (place) => html("li", {},
    html("a", { class: "name", id: `${name}-${place}`, href: link(naming(level, place)) }, contents[level].names[place]),
    figures.strip(place, extent, { whole: whole.at("value", 0) }), figures.element(place));
  return given.map((name) => html("section", { id: name }, html("h2", {}, say(name)),
    html("ol", { class: "rows" }, figures.columns[name].places.map(row(name))), note(figures.columns[name].words)));
}

function footnotes({ indicator, figures, whole }) {
  const anyCaution = [figures, whole].some((each) => each.shown.some((place) => each.flag(place) === "caution"));
  return html("div", { class: "footnotes" }, note(figures.isChange && indicator.isShare && say("aboutPoints"), anyCaution && say("caution"), indicator.povertyLine, indicator.credit));
}

function about({ indicator, figures }) {
  const paragraph = (...words) => words.some(isThere) && html("p", {}, words.filter(isThere).join(" "));
  return html("div", { class: "about" },
    indicator.definition.length > 0 && html("section", { class: "definition" }, html("h2", {}, say("definition")),
      html("dl", {}, indicator.definition.flatMap(([label, text]) => [html("dt", {}, label), html("dd", {}, text)]))),
    html("section", {}, html("h2", {}, say("method")), paragraph(indicator.method), paragraph(figures.columns.count && say("aboutCounts")),
      paragraph(contents.missing.length > 0 && say("missing", { titles: contents.missing.join("; ") }))),
    html("section", {}, html("h2", {}, say("reading")), paragraph(say("aboutIntervals")),
      paragraph(figures.isChange ? indicator.change.about : say("aboutComparing")),
      paragraph(say("aboutSuppressed"), indicator.rule, say("aboutWithheld")),
      paragraph(contents.hasMap && !figures.isChange && figures.indicator.evenClasses && say("aboutClasses"))));
}
