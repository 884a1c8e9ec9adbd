// One area or region across all the indicators, which prints on one page.

// A4 less the margins that atlas.css sets, in pixels, with a little to spare.
const PAGE_HEIGHT = (268 / 25.4) * 96;

async function profilePage({ level, place }) {
  const indicators = await Promise.all(upTo(contents.indicators.length).map(loadIndicator));
  const title = contents[level].names[place];
  const region = level === "areas" ? contents.areas.region[place] : -1;
  const subject = { level, place, region };
  const draw = () => {
    const warnings = [...new Set(indicators.map((each) => each.warning))].filter(isThere);
    const hasCounts = indicators.some((each) => each.layers.some((layer) => layer[level]?.count));
    const headings = [say("indicator"), title, say("interval"), hasCounts && say("count"), region >= 0 && say("againstRegion"), say("againstWhole"), say("position")];
    const table = html("table", {},
      html("thead", {}, html("tr", {}, headings.map((words, at) => words && html("th", { scope: "col", class: [1, 2, 3].includes(at) && "figure" }, words)))),
      indicators.map((each) => html("tbody", {}, profileRows(each, { ...subject, hasCounts }, warnings.indexOf(each.warning) + 1))));
    const words = table.textContent;
    return [
      html("nav", {}, html("a", { href: link({ page: null, level }) }, `← ${say("back")}`), button(say("print"), () => print())),
      html("article", { class: "profile" },
        html("div", { class: "heading" }, html("p", { class: "eyebrow" }, say("profile")),
          html("h1", {}, title, html("span", {}, ` ${regionName(level, place)}`)), html("p", { class: "finding" }, profileFinding(indicators, subject))),
        table,
        html("div", { class: "legend" }, stripKey("dot", title), stripKey("interval", say("interval")),
          region >= 0 && stripKey("region", contents.regions.names[region]), stripKey("whole", say("whole")), stripKey("band", say("others"))),
        warnings.map((each, at) => warning(`(${at + 1}) ${each}`)),
        note(say("aboutIntervals"), say("aboutComparing"), indicators.some((each) => each.change && each.isShare) && say("aboutPoints"),
          words.includes(say("withheld")) && say("aboutWithheld"), words.includes("†") && say("caution")),
        povertyLines(indicators),
        note(...new Set(indicators.map((each) => each.credit)))),
    ];
  };
  return { title, draw };
}

// Each once, after the indicators that it holds for.
function povertyLines(indicators) {
  const lines = [...new Set(indicators.map((each) => each.povertyLine).filter(isThere))];
  const titles = (line) => indicators.filter((each) => each.povertyLine === line).map((each) => each.title).join(", ");
  return lines.length > 0 && note(...lines.map((line) => `${titles(line)}. ${line}`));
}

function profileFinding(indicators, { level, place }) {
  const directions = indicators
    .filter((each) => each.across !== "group" || each.isSummed)
    .map((each) => new Figures(each, usualLayer(each), level).at("againstWhole", place))
    .filter(isThere);
  const tally = (direction) => number(directions.filter((each) => each === direction).length);
  return directions.length > 1 && say("summary", { above: tally(1), below: tally(-1), total: counted("indicators", directions.length) });
}

// The latest period, or each group; then the change or the gap.
function profileRows(indicator, subject, warningNumber) {
  const layers = indicator.across === "group" ? upTo(indicator.layers.length) : [usualLayer(indicator)];
  const href = link({ page: null, indicator: indicator.key, level: subject.level, period: null, group: null, show: null });
  const name = [html("a", { href }, indicator.title), warningNumber > 0 && html("sup", {}, `(${warningNumber})`)];
  const label = (layer) => indicator.layers[layer].label;
  return [
    layers.map((layer, at) => profileRow(indicator, layer, subject, at ? label(layer) : [name, html("small", {}, ` ${label(layer)}`)], at > 0)),
    indicator.change && profileRow(indicator, "change", subject, indicator.change.heading, true),
  ];
}

function profileRow(indicator, layer, { level, place, region, hasCounts }, heading, isPart) {
  const [own, regions, whole] = [level, "regions", "whole"].map((each) => new Figures(indicator, layer, each));
  const other = (figures, at, column) => html("td", { class: "other", "data-label": say(column) },
    html("div", {}, own.verdict(column, place), html("span", { class: figures.has(at) ? "level" : "none" },
      figures.has(at) ? say("versus", { value: figures.text(at) }) : figures.text(at))));
  const marks = { region: regions.at("value", region), whole: whole.at("value", 0) };
  const band = own.extent(["value"]);
  const extent = including(band, ...own.extent(["lower", "upper"], [place]), ...Object.values(marks));
  const picture = own.isChange ? own.verdict("direction", place) : own.shown.length > 0 && own.strip(place, extent, marks, band);
  const count = hasCounts && html("td", { class: "figure count", "data-label": own.count(place) && say("count") }, own.count(place));
  const cells = own.has(place)
    ? [html("td", { class: "figure own" }, own.element(place)), html("td", { class: "figure quiet", "data-label": own.interval(place) && say("interval") }, own.interval(place)), count]
    : html("td", { class: "own unknown", colspan: hasCounts ? 3 : 2 }, own.element(place));
  return html("tr", { class: isPart && "part" }, html("th", { scope: "row" }, heading), cells,
    region >= 0 && other(regions, region, "againstRegion"),
    other(whole, 0, "againstWhole"), html("td", { class: "picture" }, picture));
}

// The type shrinks until the profile fits the page.
addEventListener("beforeprint", () => {
  const { body } = document;
  if (!document.querySelector(".profile")) return;
  body.classList.add("paper");
  for (let size = 10; size >= 4; size -= 0.25) {
    body.style.fontSize = `${size}px`;
    if (body.offsetHeight <= PAGE_HEIGHT) break;
  }
});

addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  document.body.style.fontSize = "";
});
