"""A Python script that repeats a model, zipped with the prepared tables that it reads."""

import re
from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd
import pyarrow as pa

from sae_dash import __version__
from sae_dash.core.inputs import Population
from sae_dash.core.totals import ALL_GROUPS, AREAS
from sae_dash.export import FORMULA_START
from sae_dash.language import speaking
from sae_dash.project.models import Call, layers_of, model_call, shown_part, traits_of
from sae_dash.project.state import Member, Spout, zipped
from sae_dash.project.tables import Workspace, is_number, prepare_areas, unused_name
from sae_dash.project.tables.preparation import steps_in_words

from ._figures import own_figures, published_plan, rule_for
from ._indicators import Indicator

SCRIPT = "script.zip"
_RUN_ROWS = 250_000
_OF_A_CHANGE = ("change", "mse", "lower", "upper", "p_value", "start", "end", "flag", "verdict")
_LIVE = f"^({FORMULA_START})"
_HEAD = f'''"""Repeats a model from sae-dash {__version__}, and writes its figures beside this script.

The tables here are the uploaded ones after joining and cleaning. They may be confidential.
"""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sae_dash import core

HERE = Path(__file__).parent


def retyped(table, pattern, replacement):
    """The table with a pattern replaced in its headings and its text."""
    table = table.rename(columns=lambda name: re.sub(pattern, replacement, name))
    for name in table.select_dtypes("str"):
        table[name] = table[name].str.replace(pattern, replacement, regex=True)
    return table


def read(name, types):
    # An area may be called NA, so only an empty cell is missing.
    as_text = {{mark + column: "str" for column in types for mark in ("", "'")}}
    table = pd.read_csv(HERE / name, dtype=as_text, keep_default_na=False, na_values=[""])
    # A leading apostrophe only keeps a spreadsheet from running the text as a formula.
    return retyped(table, "^'", "").astype(types)


def write(table, name):
    retyped(table.reset_index(), {_LIVE!r}, r"'\\1").to_csv(HERE / name, index=False)

'''


def script_bundle(indicator: Indicator) -> bytes:
    return b"".join(script_pieces(indicator))


@speaking("en")
def script_pieces(indicator: Indicator) -> Iterator[bytes]:
    """For a bundle that may be larger than memory. Any refusal comes before the first piece."""
    workspace = indicator.workspace if indicator.response else indicator.latest
    call, traits = model_call(workspace), traits_of(workspace.analysis.model)
    lines = _call_lines(call)
    if traits.all_indicators or traits.joint:
        lines.append(f"fit = fit.indicator({indicator.response or shown_part(workspace)!r})")
    tabulating, weights = _tabulating(indicator)
    lines += ["print(fit.summary())", "", *tabulating, "", *_writing(indicator), ""]
    tables = {**call.inputs(), **weights}
    large = {name: tables.pop(name) for name in list(tables) if isinstance(tables[name], Population)}
    reads = [f'{name} = read("{name}.csv", {_types(table)!r})' for name, table in tables.items()]
    reads += [f'{name} = pd.read_parquet(HERE / "{name}.parquet")' for name in large]
    script = "\n".join([_HEAD, *_preparation(workspace), *reads, "", *lines])
    members = [Member("reproduce.py", [script.encode()])]
    members += [Member(f"{name}.csv", [_inert_csv(table).encode()]) for name, table in tables.items()]
    members += [
        Member(f"{name}.parquet", _parquet(population, _run(population, 0).schema), level=0, may_be_huge=True)
        for name, population in large.items()
    ]
    return zipped(members)


def _tabulating(indicator: Indicator) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The lines that ask for what the dashboard asks for, and the tables that they read."""
    plan, rule = published_plan(indicator), rule_for(indicator)
    tables, arguments, preparing = {}, [], []
    if plan.benchmarks:  # the model may have been given steadied ones
        own = indicator.fit().estimates[["direct", "direct_mse"]]
        keys = ["layer", "area"][-own.index.nlevels :]
        tables["direct"] = own.rename_axis(keys).reset_index().astype(dict.fromkeys(keys, "str"))
        preparing = [
            "# A benchmark goes by the survey's own estimates.",
            f"own = direct.set_index({keys!r}).reindex(fit.estimates.index)",
            "fit = replace(fit, estimates=fit.estimates.assign(**own))",
        ]
    if plan.share is not None:
        keys = ["layer", "area"][-plan.share.index.nlevels :]
        tables["shares"] = (
            plan.share.rename("share").rename_axis(keys).reset_index().astype(dict.fromkeys(keys, "str"))
        )
        arguments.append(f'share=shares.set_index({keys!r})["share"]')
    if plan.by is not None and len(plan.by.columns):
        id = unused_name("area", plan.by)
        tables["area_regions"] = plan.by.rename_axis(id).reset_index()
        arguments.append(f"by=area_regions.set_index({id!r})")
    asked = {
        name: getattr(plan, name) for name in ("is_share", "all_groups", "change", "benchmarks", "empty")
    }
    asked = {name: value for name, value in asked.items() if value} | asdict(rule)
    asked |= {} if own_figures(indicator).has_errors else {"joint": False}
    arguments += [f"{name}={value!r}" for name, value in asked.items()]
    return [
        *preparing,
        "figures, change = core.tabulate(",
        "    fit,",
        *(f"    {each}," for each in arguments),
        ")",
    ], tables


def _writing(indicator: Indicator) -> list[str]:
    plan, layers = published_plan(indicator), layers_of(indicator.workspace)
    unused = [name for name in ("period", "group") if not layers or name != layers.across]
    lines = [
        f"figures, id = figures.droplevel({unused!r}), fit.estimates.index.names[-1]",
        f'estimates = figures.xs({AREAS!r}, level="level").rename_axis(index={{"place": id}})',
        f'regions = figures.drop({AREAS!r}, level="level").dropna(subset="mse")',
        "if len(regions):",
        '    write(regions.rename_axis(index={"place": "region"}), "regions.csv")',
    ]
    label = ""
    if layers:
        label = (
            layers.labels[-1]
            if layers.across == "period"
            else ALL_GROUPS
            if plan.all_groups
            else layers.labels[0]
        )
        lines += [
            f'write(estimates, "all-{layers.across}s.csv")',
            f'write(change.loc[{AREAS!r}, {list(_OF_A_CHANGE)!r}].rename_axis(id), "change.csv")',
            f"estimates = estimates.loc[{label!r}]",
        ]
    elif len(lacking := prepare_areas(indicator.latest).ids.difference(indicator.fit().estimates.index)):
        lines += [
            f"without_estimate = pd.Index({lacking.tolist()!r}, name=id)",
            "estimates = estimates.reindex(estimates.index.append(without_estimate))",
            'estimates = estimates.fillna({"flag": "suppress"})',
        ]
    if label in plan.benchmarks:
        own = f"fit.estimates.loc[{label!r}]" if label else "fit.estimates"
        lines.append(f'estimates = estimates.join({own}[estimates.columns[:-1]].add_prefix("model_"))')
        lines.append('estimates["flag"] = estimates.pop("flag")')
    return [*lines, 'write(estimates, "estimates.csv")']


def _run(population: Population, start: int) -> pa.Table:
    rows = population.read(start, min(start + _RUN_ROWS, len(population)), population.columns)
    return pa.Table.from_pandas(rows, preserve_index=False)


def _parquet(population: Population, schema: pa.Schema) -> Iterator[bytes]:
    import pyarrow.parquet

    spout = Spout()
    with pyarrow.parquet.ParquetWriter(spout, schema, compression="zstd") as writer:
        for start in range(0, len(population), _RUN_ROWS):
            writer.write_table(_run(population, start))
            yield spout.take()
    yield spout.take()


def _preparation(workspace: Workspace) -> list[str]:
    """As strings, not comments: a line break in a user's text could end a comment."""
    done = [f"    {sentence!r}," for sentence in steps_in_words(workspace)]
    return (
        ["# What has been done to the uploaded tables already.", "PREPARATION = [", *done, "]", ""]
        if done
        else []
    )


def _inert_csv(table: pd.DataFrame) -> str:
    """Text that starts with an apostrophe gets another, so that the script can take one off any."""
    marked = f"^('|{FORMULA_START})"
    texts = {
        column: table[column].astype("str").str.replace(marked, r"'\1", regex=True)
        for column in _types(table)
    }
    inert = pd.DataFrame({**dict(table.items()), **texts})
    return inert.rename(columns=lambda column: re.sub(marked, r"'\1", column)).to_csv(index=False)


def _types(table: pd.DataFrame) -> dict[str, str]:
    return {
        column: "category" if isinstance(values.dtype, pd.CategoricalDtype) else "str"
        for column, values in table.items()
        if not is_number(values)
    }


def _call_lines(call: Call) -> list[str]:
    """Every value goes through repr, so users' text can only ever be a string in the script."""
    arguments = ["fit"] if call.after else []
    arguments += [f"{name}={name}" for name in call.tables]
    arguments += [f"{name}={value!r}" for name, value in call.arguments.items()]
    own = [f"fit = core.{call.function}(", *(f"    {argument}," for argument in arguments), ")"]
    return (_call_lines(call.after) if call.after else []) + own
