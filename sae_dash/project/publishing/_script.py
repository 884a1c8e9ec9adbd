"""A Python script that repeats a model, zipped with the prepared tables that it reads."""

import io
import mmap
import re
import tempfile
import zipfile
from typing import IO, cast

import pandas as pd
import pyarrow as pa

from sae_dash import __version__
from sae_dash.core.inputs import Population
from sae_dash.export import FORMULA_START
from sae_dash.figures.release import PUBLISHED_NUMBERS
from sae_dash.language import speaking
from sae_dash.project.models import Call, layers_of, model_call, shown_part, traits_of
from sae_dash.project.tables import Workspace, is_number
from sae_dash.project.tables.preparation import steps_in_words

from ._estimates import benchmark_arguments

_RUN_ROWS = 250_000
_LIVE = f"^({FORMULA_START})"
_HEAD = f'''"""Repeats a model from sae-dash {__version__}, and writes estimates.csv beside this script.

The tables here are the uploaded ones after joining and cleaning. They may be confidential.
"""

import re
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


@speaking("en")
def script_bundle(workspace: Workspace) -> bytes:
    call, model = model_call(workspace), workspace.analysis.model
    tables = dict(call.inputs())
    lines = _call_lines(call)
    if layers := layers_of(workspace):
        start, end = layers.compared
        lines.append(f'write(fit.estimates[{list(PUBLISHED_NUMBERS)!r}], "all-{layers.across}s.csv")')
        lines.append(f'write(core.change(fit, start={start!r}, end={end!r}), "change.csv")')
    if traits_of(model).all_indicators or layers or traits_of(model).joint:
        lines.append(f"fit = fit.indicator({shown_part(workspace)!r})")
    lines += ["print(fit.summary())", f"estimates = fit.estimates[{list(PUBLISHED_NUMBERS)!r}]"]
    if workspace.analysis.indicator.benchmark.applied:
        arguments = benchmark_arguments(workspace)
        columns = {name: arguments[name] for name in ("share", "by") if arguments[name] is not None}
        tables["totals"] = pd.DataFrame(columns).rename_axis("area").reset_index()
        by = ', by=totals["by"]' if "by" in columns else ""
        lines += [
            "",
            'totals = totals.set_index("area")',
            f"target = {arguments['target']!r}",
            f"method = {arguments['method']!r}",
            f'moved = core.benchmark(fit, target=target, share=totals["share"]{by}, method=method)',
            'published = moved.assign(estimate=moved["benchmarked"])[estimates.columns]',
            'estimates = published.join(estimates.add_prefix("model_"))',
        ]
    lines += ["", 'write(estimates, "estimates.csv")', ""]
    large = {name: tables.pop(name) for name in list(tables) if isinstance(tables[name], Population)}
    reads = [f'{name} = read("{name}.csv", {_types(table)!r})' for name, table in tables.items()]
    reads += [f'{name} = pd.read_parquet(HERE / "{name}.parquet")' for name in large]
    with tempfile.TemporaryFile(dir=workspace.files.path) if large else io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("reproduce.py", "\n".join([_HEAD, *_preparation(workspace), *reads, "", *lines]))
            for name, table in tables.items():
                archive.writestr(f"{name}.csv", _inert_csv(table))
            for name, population in large.items():
                with archive.open(zipfile.ZipInfo(f"{name}.parquet"), "w", force_zip64=True) as member:
                    _write_parquet(population, member)
        if isinstance(buffer, io.BytesIO):
            return buffer.getvalue()
        buffer.flush()
        # It serves as bytes, but stays on the disk.
        return cast(bytes, mmap.mmap(buffer.fileno(), 0, access=mmap.ACCESS_READ))


def _write_parquet(population: Population, stream: IO[bytes]) -> None:
    import pyarrow.parquet

    def run(start: int) -> pa.Table:
        rows = population.read(start, min(start + _RUN_ROWS, len(population)), population.columns)
        return pa.Table.from_pandas(rows, preserve_index=False)

    with pyarrow.parquet.ParquetWriter(stream, run(0).schema, compression="zstd") as writer:
        for start in range(0, len(population), _RUN_ROWS):
            writer.write_table(run(start))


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
