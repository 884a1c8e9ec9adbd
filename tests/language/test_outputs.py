"""What is published follows the project's language, and nothing else does."""

import io
import re
from html.parser import HTMLParser

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest

from sae_dash import layouts
from sae_dash.cli import main
from sae_dash.core.bayesian._priors import flat_on_sigma, flat_on_variance, penalised, prior_report
from sae_dash.export import Release, briefing_html, collection_report, collection_xlsx, prior_as_said
from sae_dash.figures import number
from sae_dash.language import _catalogues, say, speaking
from sae_dash.layouts import release as release_page
from sae_dash.project.publishing import (
    OUTPUTS,
    SET_OUTPUTS,
    Indicator,
    in_its_language,
    publication,
    release,
    standing,
)
from sae_dash.project.state import Store, write_archive
from sae_dash.project.tables import remembered
from sae_dash.web.app import services_of
from tests.layouts.pages import context_of
from tests.project.models.test_groups import CENSUS, by_place
from tests.project.models.test_subjects import added, estimated, households
from tests.samples import OWN, Bench, areas, squares
from tests.web.site import site

PANEL = pd.read_csv(OWN / "panel.csv")[["area", "year", "x2", "y", "y_var"]]


class Blanks:
    """A pseudo-language with no letters, so that any word left in an output was never looked up."""

    def gettext(self, message):
        return "".join(
            part if part.startswith("{") else re.sub(r"[^\W\d]", "·", part)
            for part in re.split(r"(\{\w+\})", message)
        )

    def ngettext(self, singular, plural, count):
        return self.gettext(singular if count == 1 else plural)

    def pgettext(self, context, message):
        return self.gettext(message)


class Shown(HTMLParser):
    """A page's text, without what is marked as English."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.skipped = [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        if not self.skipped and (tag in ("style", "script") or ("lang", "en") in attributes):
            self.skipped = tag
        self.texts += [value for name, value in attributes if name in ("title", "aria-label")]

    def handle_endtag(self, tag):
        self.skipped = None if tag == self.skipped else self.skipped

    def handle_data(self, text):
        self.texts += [] if self.skipped else [text]


def words_in(texts):
    return set(re.findall(r"[a-z]{3,}", " ".join(map(str, texts)).lower()))


def cells_of(content):
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    return [*book.sheetnames, *(cell for sheet in book for row in sheet.values for cell in row if cell)]


def of_areas(bench, changes=None):
    table = areas()[:30]
    bench.upload("survey", table).upload("boundaries", squares(table["area"]), "areas.geojson")
    return bench.set({"model.terms": ["x1", "x2"], "model.family": "fh"}).set(changes or {})


def of_units(bench, changes):
    return households(bench).set(changes)


MODELS = {
    "spatial": lambda b: of_areas(b, {"model.spatial": True}).set({"model.transformation": "log"}),
    "robust": lambda b: of_areas(b, {"model.method": "reblupbc", "release.rule": "interval"}),
    "benchmarked": lambda b: of_areas(
        b,
        {
            "indicator.benchmark.applied": True,
            "indicator.benchmark.source": "direct",
            "data.labels.population": "n",
        },
    ),
    "bayes": lambda b: of_areas(b, {"model.family": "bayes"}),
    "composite": lambda b: of_areas(b, {"model.family": "composite", "model.replicates": 10}),
    "periods": lambda b: b.upload("survey", PANEL.query("year <= 2021")).remedy(
        "Duplicate ids", "Use every year"
    ),
    "groups": lambda b: by_place(b, CENSUS[CENSUS.groupby("province")["urban"].transform("nunique") == 2]),
    "recommended": lambda b: of_units(b, {"model.indicator": "head_count", "release.rule": "nchs"}),
    "direct": lambda b: of_units(b, {"model.family": "direct"}),
    "ebp": lambda b: of_units(b, {"model.family": "ebp"}).set({"model.draws": 2, "model.replicates": 10}),
    "logistic": lambda b: of_units(b, {"data.design.response": "stunted"}).set({"model.family": "logistic"}),
}
# Users' own words, the program's name, a month, and abbreviations that statistics does not translate.
NOT_OURS = {"area", "year", "urban", "spending", "stunted", "schooling", "mean", "members", "sae", "dash"}
NOT_OURS |= {"aic", "bic", "kic", "dic", "waic", "reml"}


@pytest.mark.parametrize("model", MODELS)
def test_no_english_is_left(model, tmp_path, monkeypatch):
    bench = MODELS[model](Bench(tmp_path)).do()
    english = _catalogues._translations("en")
    monkeypatch.setattr(
        _catalogues, "_translations", lambda language: english if language == "en" else Blanks()
    )
    monkeypatch.setattr("sae_dash.export.facts.date_in_words", str)
    monkeypatch.setattr("sae_dash.export.report.get_plotlyjs", str)
    with speaking("es"):
        full = (
            OUTPUTS["report.html"]
            .write(publication(Indicator(bench.workspace), "P"), bench.workspace)
            .decode()
        )
        workspace = bench.set({"release.public": True}).workspace
        public = publication(Indicator(workspace), "P")
        every = Release("P", [public])
        pages = [
            full,
            OUTPUTS["report.html"].write(public, workspace).decode(),
            briefing_html(public, "/"),
            collection_report(every),
        ]
        books = [OUTPUTS["estimates.xlsx"].write(public, workspace), collection_xlsx(every)]
    assert all('<html lang="es">' in page for page in pages)
    assert not any('lang="en"' in page for page in pages[1:])
    for texts in [*(Shown(page).texts for page in pages), *map(cells_of, books)]:
        # Users' "mean_schooling" and "area" must not excuse a label such as "Mean" or "Area".
        assert not {"Mean", "Area"} & {str(text).strip() for text in texts}
        assert words_in(texts) <= NOT_OURS
    assert not re.search(r'"(?:text|name)":"(?!Area|area)[A-Z][a-z]+[ "]', full)


@pytest.mark.parametrize("own", [penalised(12345), penalised(2e-5), flat_on_sigma(2.5), flat_on_variance()])
def test_a_prior_is_said_in_the_language(own):
    moments = (np.ones(3), np.ones(3))
    prior = prior_report((own, own), moments, moments, model="areas", scale="log", spatial=True)["used"]
    english = prior_as_said(prior)
    with speaking("es"):
        said = prior_as_said(prior)
        assert (
            prior_as_said({"words": "Another."}) == "El informe en inglés describe la distribución a priori."
        )
    assert said.startswith("La desviación estándar") and said.endswith("probabilidad de 2/3.")
    assert re.findall(r"\d[\d.,]*\d", said) == [
        n.translate({44: 46, 46: 44}) for n in re.findall(r"\d[\d.,]*\d", english)
    ]


def test_what_is_remembered_is_english_and_shared(tmp_path):
    workspace, calls = of_areas(Bench(tmp_path)).do().workspace, []

    @remembered()
    def compute(workspace):
        calls.append(1)
        return say("Estimate"), number(1234.5, 5)

    with speaking("es"):
        assert compute(workspace) == ("Estimate", "1,234.5")
        in_spanish, first = publication(Indicator(workspace), "P"), standing(workspace)
    assert compute(workspace) == ("Estimate", "1,234.5") and len(calls) == 1
    in_english = publication(Indicator(workspace), "P")
    assert in_spanish.method.startswith("Las estimaciones") and in_english.method.startswith("The estimates")
    assert (in_spanish.data_notes, in_spanish.settings) == (in_english.data_notes, in_english.settings)
    assert re.fullmatch(r"[\d.]+%", first.median_cv) and " of " in first.publishable


def test_data_files_keep_their_columns_codes_and_digits(tmp_path):
    bench = households(Bench(tmp_path)).upload(
        "boundaries", squares(CENSUS["province"].unique()), "a.geojson"
    )
    estimated(added(bench, "measure:head_count"))
    found = {}
    for language in ("en", "fr"):
        workspace = bench.set({"publisher.language": language}).workspace
        with in_its_language(workspace):
            package = SET_OUTPUTS["all-indicators.gpkg"].write(release(workspace, "P"), workspace)
            own = [
                OUTPUTS[name].write(publication(Indicator(workspace), "P"), workspace)
                for name in ("estimates.csv", "estimates.xlsx")
            ]
        (tmp_path / f"{language}.gpkg").write_bytes(package)
        numbers = [cell for cell in cells_of(own[1]) if not isinstance(cell, str)]
        found[language] = (
            own[0],
            numbers,
            list(geopandas.read_file(tmp_path / f"{language}.gpkg", layer="areas")),
        )
    assert found["en"] == found["fr"] and "i2_poverty_rate" in found["fr"][2]


def stored(bench, store):
    files = [bench.workspace.files.file(digest) for digest in bench.analysis.digests()]
    return store.create("P", "local", bench.analysis, files)


def test_downloads_and_the_briefing_speak_it_and_the_pages_do_not(tmp_path):
    (tmp_path / "bench").mkdir()
    bench = of_areas(
        Bench(tmp_path / "bench"), {"publisher.language": "es", "publisher.office": "INE <b>"}
    ).do()
    with site(tmp_path / "data", layouts.install) as app:
        store = services_of(app).store
        project, client = stored(bench, store), app.server.test_client()
        bench.workspace = type(bench.workspace)(bench.analysis, store.folder(project.id))
        bench.do()
        briefing = client.get(f"/p/{project.id}/briefing").text
        book = client.get(f"/p/{project.id}/download/estimates.xlsx").data
    assert "Valores más altos" in briefing and "azar" in briefing and "INE &lt;b&gt;" in briefing
    assert cells_of(book)[:3] == ["Resumen", "Estimaciones", "Configuración"]
    page = str(release_page.layout(context_of(bench.workspace)))
    assert "can be published" in page and "Use with caution" in page
    assert not re.search(r"áreas|Publicar|\xa0%|\d,\d%", page)


def test_the_flag_of_fit_and_run(tmp_path, capsys):
    fit = ["fit", str(OWN / "areas.csv"), "--formula", "y ~ x1", "--vardir", "y_var", "--domains", "area"]
    assert main([*fit, "--language", "pt", "--output", str(tmp_path / "r.html")]) == 0
    assert "modelo de Fay-Herriot" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert main([*fit, "--language", "pt"]) == 0
    assert "the same in every language" in capsys.readouterr().err
    (tmp_path / "bench").mkdir()
    store = Store(tmp_path / "store")
    project = stored(of_areas(Bench(tmp_path / "bench"), {"publisher.language": "es"}).do(), store)
    with (tmp_path / "p.saedash").open("wb") as stream:
        write_archive(store, project.id, stream)
    for language, flag in (("es", []), ("id", ["--language", "id"])):
        assert main(["run", str(tmp_path / "p.saedash"), "--output", str(tmp_path / language), *flag]) == 0
        assert f'<html lang="{language}">' in (tmp_path / language / "report.html").read_text(
            encoding="utf-8"
        )
