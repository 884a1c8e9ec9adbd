"""What the workbooks hold."""

from collections.abc import Iterable, Mapping, Sequence
from math import isfinite

import numpy as np
import pandas as pd

from sae_dash.figures import FLAG_LABELS, Measure
from sae_dash.figures.precision import Digits
from sae_dash.figures.release import COUNTS, PUBLISHED_NUMBERS, RANK_LIMITS, has_values
from sae_dash.figures.text import finite, formatted, shown_label
from sae_dash.figures.theme import FLAG_COLOURS, MODEL, MUTED, PAPER
from sae_dash.language import Phrases, current, say

from . import facts, posterior
from .cells import Cell, Row, Sheet, Style
from .digits import cell_format, finest
from .publication import Publication
from .words import flags_in_words, median_cvs

_TEXT, _WRAPPED, _WORDS = Style(), Style(wrap=True), Style(wrap=True, wide=True)
HEADER = Style(bold=True, colour=PAPER, fill=MODEL, wrap=True)
_SUBHEADER = Style(bold=True, fill="#e8eef3")
_FLAG_STYLES = {flag: Style(colour=colour) for flag, colour in FLAG_COLOURS.items()}
_COUNT, _SHARE = ",.0f", ",.1%"
_LABELS: dict[str, Mapping] = {
    "flag": FLAG_LABELS,
    "sampled": Phrases({True: "Yes", False: "No"}),
}
_HEADINGS = Phrases(
    {
        "indicator": "Indicator",
        "period": "Period",
        "group": "Group",
        "count": "Count",
        "count_lower": "Count, lower 95% limit",
        "count_upper": "Count, upper 95% limit",
        "change": "Change",
        "p_value": "p-value",
        "verdict": "Verdict",
        "id": "Area id",
        "name": "Area",
        "region": "Region",
        "estimate": "Estimate",
        "lower": "Lower 95% limit",
        "upper": "Upper 95% limit",
        "cv": "CV",
        "mse": "MSE",
        "flag": "Release flag",
        "model_estimate": "Estimate before benchmarking",
        "model_lower": "Lower limit before benchmarking",
        "model_upper": "Upper limit before benchmarking",
        "model_cv": "CV before benchmarking",
        "model_mse": "MSE before benchmarking",
        "direct": "Direct estimate",
        "direct_mse": "Direct variance",
        "direct_cv": "Direct CV",
        "synthetic": "Synthetic estimate",
        "gamma": "Weight of the survey",
        "sampled": "Sampled",
        "areas": "Areas",
        "warning": "Warning",
        "rank_lower": "Rank from (95%)",
        "rank_upper": "Rank to (95%)",
        "loo_error": "Leave-one-out error",
        "loo_pit": "Leave-one-out PIT",
    }
)


def workbook(publication: Publication) -> list[Sheet]:
    rows: list[Row] = [[(heading, HEADER) for heading in (say("Section"), say("Setting"), say("Value"))]]
    if not publication.public and current() != "en":
        rows.append([(say(facts.IN_ENGLISH), _WORDS._replace(colour=MUTED))])
    rows += [[(str(text), _WRAPPED) for text in setting] for setting in facts.shown_settings(publication)]
    return [
        _summary(publication),
        *data_sheets(publication),
        Sheet(say("Settings"), (18, 38, 70), rows, is_table=True),
        *(() if publication.public else publication.confidential_sheets),
    ]


def data_sheets(publication: Publication) -> list[Sheet]:
    digits = publication.results.digits
    sheets = [_table(say("Estimates"), publication.long_estimates(), digits["areas"])]
    if (regions := publication.long_regions()) is not None:
        columns = [
            name
            for name in ("period", "group", *PUBLISHED_NUMBERS, "flag", "areas", *COUNTS)
            if name in regions
        ]
        sheets.append(
            _table(
                say("Regions"),
                regions[columns].rename_axis("region"),
                finest(digits["regions"], digits["whole"]),
            )
        )
    if change := publication.change:
        headings = {end: say("Estimate, {label}", label=getattr(change, end)) for end in ("start", "end")}
        headings["change"] = change.noun
        sheets.append(
            _table(
                change.noun, change.labelled(change.areas).rename_axis("id"), change.digits["areas"], headings
            )
        )
        if len(change.regions) and not publication.public:
            regions = change.labelled(change.regions).rename_axis("region")
            name = say("Gap by region") if change.of_groups else say("Change by region")
            sheets.append(
                _table(name, regions, finest(change.digits["regions"], change.digits["whole"]), headings)
            )
    return sheets


def _number(value: float, spec: str | None = None) -> Cell:
    """A number alone gets the digits that suit it."""
    if spec is None:
        spec = f",.{max(Measure('').decimals([value]), 2)}f" if 1e-4 <= abs(value) < 1e15 else ".3e"
        spec = _COUNT if value == 0 else spec
    return (float(value) if np.isfinite(value) else None, Style(number=spec, right=True))


def _table(
    name: str, frame: pd.DataFrame, digits: Digits, headings: Mapping[str, str] | None = None
) -> Sheet:
    frame = frame.reset_index()
    header, widths, columns = [], [], []
    for key, values in frame.items():
        heading = {**_HEADINGS, **(headings or {})}[str(key)]
        if spec := _number_format(str(key), frame, digits):
            style, numbers = Style(number=spec, right=True), values.to_numpy(dtype=float, na_value=np.nan)
            cells: list[Cell] = [(value if isfinite(value) else None, style) for value in numbers.tolist()]
            longest = len(formatted(-np.abs(finite(numbers)).max(initial=0), spec))
        else:
            labelled = values.map(_LABELS[str(key)]) if key in _LABELS else values
            texts = labelled.astype(object).fillna("").map(str).tolist()
            texts = list(map(shown_label, texts)) if key in ("region", "group") else texts
            styles = (
                [_FLAG_STYLES.get(flag, _TEXT) for flag in values] if key == "flag" else [_TEXT] * len(texts)
            )
            cells = [(text or None, style) for text, style in zip(texts, styles, strict=True)]
            longest = min(max(map(len, texts), default=0), 44)
        header.append((heading, HEADER._replace(right=bool(spec))))
        widths.append(max(longest, *map(len, heading.split()), len(heading) // 2 + 2, 8) + 3)
        columns.append(cells)
    return Sheet(name, widths, [header, *zip(*columns, strict=True)], is_table=True)


def _number_format(key: str, frame: pd.DataFrame, digits: Digits) -> str:
    """Empty for a column of text."""
    if key in (*RANK_LIMITS, *COUNTS):
        return _COUNT
    match key.rpartition("_")[2]:
        case "estimate" | "lower" | "upper" | "direct" | "synthetic" | "error" | "start" | "end" | "change":
            return cell_format(digits)
        case "value":
            return ",.4f"
        case "mse":
            return Measure("").d3(frame["mse"])
        case "cv" | "gamma" | "pit":
            return _SHARE
        case "areas":
            return _COUNT
    return ""


def _summary(publication: Publication) -> Sheet:
    table, fit = publication.table, publication.fit
    rows: list[Row] = [
        [(publication.measure.label, _WORDS._replace(size=16, bold=True, colour=MODEL))],
        [(publication.byline, _WORDS._replace(colour=MUTED))],
        [],
        [(publication.headline, _WORDS._replace(bold=True))],
    ]
    if publication.warning:
        rows.append([(publication.warning, _WORDS._replace(bold=True, colour=FLAG_COLOURS["suppress"]))])
    if publication.further_credit:
        rows.append([(publication.further_credit, _WORDS._replace(colour=MUTED))])
    defined = publication.definition.labelled().items()
    rows += _section(
        say("About the indicator"), [[(label, _TEXT), (text, _WORDS)] for label, text in defined]
    )

    figures = {say("All areas"): _number(len(table), _COUNT)}
    figures |= {FLAG_LABELS[flag]: _number(n, _COUNT) for flag, n in facts.flag_counts(publication).items()}
    if not publication.public:
        figures[say("With a sample")] = _number(table["sampled"].sum(), _COUNT)
        if medians := median_cvs(table):
            figures[say("Median CV, direct")] = _number(medians[0], _SHARE)
            figures[say("Median CV, published (same areas)")] = _number(medians[1], _SHARE)
    # A cell holds every digit, which in a public file could give away a suppressed area.
    if whole := publication.whole:
        digits = publication.results.digits["whole"]
        value = digits.rounded(whole.value) / digits.measure.scale if publication.public else whole.value
        figures[say("National value")] = _number(float(value), cell_format(digits))
    rows += _section(say("Areas"), _pairs(figures))
    if change := publication.change:
        rows += _section(
            change.noun, _sentences(filter(None, [*change.findings(publication.measure), change.about]))
        )
    release = [
        flags_in_words(publication.rule, publication.modelled),
        *([say(facts.PUBLIC_NOTE)] if publication.public else []),
    ]
    if publication.is_benchmarked:
        release.append(say("The estimates are adjusted to agree with totals for larger areas."))
    rows += _section(say("Method"), [[(say("Model"), _TEXT), (publication.model_name, _WORDS)]])
    rows += _sentences([publication.method, *release])
    if not publication.public:
        coefficients, headings = facts.coefficients(publication)
        measures = {name: _number(value) for name, value in facts.fit_measures(publication).items()}
        rows += _section(say("Coefficients"), _grid(coefficients, say("Term"), headings))
        rows += _section(say("Parameters and criteria"), _pairs(measures))
        if (gains := publication.gains) is not None:
            lines = [gains.columns, *gains.to_numpy()]
            rows += _section(
                say("What each indicator gains"), [[(str(c), _WRAPPED) for c in line] for line in lines]
            )
        rows += _section(
            say("Normality"), _grid(facts.normality(publication), say("Of"), facts.NORMALITY_HEADINGS)
        )
        prior = [said for said in posterior.prior_in_words(fit) if said not in publication.method]
        rows += _section(say("Prior"), _sentences(prior))
        rows += _section(say("Leave-one-out check"), _sentences(facts.leaving_out(publication)))
        rows += _section(
            say("Ranks"), _sentences([say(posterior.ABOUT_RANKS)] * has_values(table, "rank_lower"))
        )
        rows += _section(say("Test for bias"), _sentences(filter(None, [publication.bias_finding])))
        rows += _section(say("Notes on the fit"), _english(fit.notes))
        rows += _section(say("Benchmarking"), _english(publication.benchmark_notes))
        rows += _section(say("Data"), _english(publication.data_notes))
    rows += [[], [(facts.made_with(), _WORDS._replace(colour=MUTED, size=9))]]
    return Sheet(say("Summary"), (36, 17, 17, 17, 17), rows)


def _section(heading: str, rows: list[Row]) -> list[Row]:
    return [[], [(heading, _WORDS._replace(size=12, bold=True, colour=MODEL))], *rows] if rows else []


def _sentences(sentences: Iterable[str]) -> list[Row]:
    return [[(sentence, _WORDS)] for sentence in sentences]


def _english(notes: Sequence[str]) -> list[Row]:
    """Under a line that says so, where the rest is in another language."""
    is_foreign = notes and current() != "en"
    notice: list[Row] = [[(say(facts.IN_ENGLISH), _WORDS._replace(colour=MUTED))]] if is_foreign else []
    return notice + _sentences(notes)


def _pairs(figures: Mapping[str, Cell]) -> list[Row]:
    return [[(label, _TEXT), cell] for label, cell in figures.items()]


def _grid(frame: pd.DataFrame, corner: str, headings: Mapping[str, str]) -> list[Row]:
    if frame.empty:
        return []
    header = [
        (corner, _SUBHEADER),
        *((heading, _SUBHEADER._replace(right=True)) for heading in headings.values()),
    ]
    body = ([(str(name), _WRAPPED), *map(_number, values)] for name, values in frame.astype(float).iterrows())
    return [header, *body]
