"""The sae-dash command. Its flags are in `_flags`, and the work is in `project.batch` and `web.commands`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sae_dash import __version__
from sae_dash._flags import (
    add_area_flags,
    add_file_flags,
    add_joint_flags,
    add_language_flag,
    add_model_flags,
    add_reading_flags,
    add_survey_flags,
)
from sae_dash.web.commands import add_commands

if TYPE_CHECKING:
    from dash import Dash

    from sae_dash.web.services import Services

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0].partition("=")[0] in ("--host", "--port"):
        words.insert(0, "serve")
    args = _parser().parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # area names need more than a Windows code page
    try:
        return int(args.run(args))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if (message := _explanation(error)) is None:
            raise
    print(f"Error: {message}", file=sys.stderr)
    return _BAD_INPUT


def _explanation(error: Exception) -> str | None:
    """None for a fault in sae-dash itself."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    from sae_dash.core import InputError
    from sae_dash.readers import machine_fault

    if isinstance(error, InputError):
        return str(error)
    fault = machine_fault(error)
    return str(fault or error) if fault or isinstance(error, OSError) else None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sae-dash", description="Small area estimation. With no command, it serves the dashboard."
    )
    parser.add_argument("--version", action="version", version=f"sae-dash {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    add_commands(commands, _install_pages)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        # An abbreviation that works today could become ambiguous with the next new flag.
        added = commands.add_parser(name, help=text, description=text.capitalize() + ".", allow_abbrev=False)
        added.set_defaults(run=lambda args: _batch(name, args))
        return added

    fit = command("fit", "fit a model and print its estimates as CSV")
    fit.add_argument("--formula", required=True, help='such as "y ~ x1 + x2"')
    add_file_flags(fit)
    add_language_flag(fit, "en")
    add_model_flags(fit.add_argument_group("model"))
    add_joint_flags(fit.add_argument_group("several periods or indicators"))
    add_area_flags(fit.add_argument_group("a table of direct estimates"))
    add_survey_flags(fit.add_argument_group("a survey of households or people"))
    add_reading_flags(fit, "the table of areas", "covariates")
    add_reading_flags(fit, "the census", "population")

    direct = command("direct", "print direct estimates from survey microdata as CSV")
    direct.add_argument("--y", required=True, metavar="COLUMN", help="the value to summarise, such as income")
    add_file_flags(direct)
    add_survey_flags(direct)
    add_reading_flags(direct, "the census", "population")
    direct.add_argument(
        "--variance", choices=["auto", "bootstrap"], help="auto is linearised where it can be"
    )
    direct.add_argument("--replicates", type=int, metavar="B", help="of the bootstrap (default 100)")

    run = command("run", "repeat a project's analysis and write its outputs")
    run.add_argument(
        "project", type=Path, metavar="PROJECT_FILE", help="a .saedash file from the Export page"
    )
    run.add_argument("--data", type=Path, metavar="NEW_TABLE", help="in place of the project's survey file")
    run.add_argument(
        "--target", metavar="NUMBER|FILE", help="a new benchmark target, or a table of regional ones"
    )
    run.add_argument(
        "--target-error",
        type=float,
        metavar="NUMBER",
        help="0 if the target is known, as from a census, or the standard error of another source's estimate",
    )
    run.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    add_language_flag(run, "the project's")
    stored = run.add_argument_group("the project's releases, by name or number")
    stored.add_argument("--release", metavar="NAME", help="fit nothing, and write its files as they were")
    stored.add_argument(
        "--confidential", action="store_true", default=None, help="with --release: its full files too"
    )
    stored.add_argument("--compare", metavar="NAME", help="also write revisions.xlsx, against that release")
    add_reading_flags(run, "NEW_TABLE")
    return parser


def _install_pages(app: "Dash", services: "Services") -> None:
    from sae_dash.layouts import install

    install(app, services)


def _batch(name: str, args: argparse.Namespace) -> int:
    from sae_dash.project import batch, repeating

    def tell(note: str) -> None:
        print(f"Note: {note}", file=sys.stderr)

    flags = {flag: value for flag, value in vars(args).items() if value is not None and flag != "run"}
    if name == "run":
        repeating.run_project(flags, tell)
    else:
        sys.stdout.write(batch.fit_files({"model": "direct"} | flags, tell))
    return 0
