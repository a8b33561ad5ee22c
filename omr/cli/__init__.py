"""The `omr` command. Each subcommand imports its heavy libraries only when it runs, so `--help` is quick."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from omr import __version__
from omr.errors import OmrError
from scoring.errors import ScoringError

COMMANDS = ("templates", "print", "scan", "review", "export", "report", "score", "adopt", "forget")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"omr {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Print, scan and score paper questionnaires.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in COMMANDS:
        app.command(name)(import_module(f"omr.cli.{name}_command").run)
    return app


def main() -> None:
    try:
        build_app()(prog_name="omr")
    except (OmrError, ScoringError) as error:
        print(f"omr: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
