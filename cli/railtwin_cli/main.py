"""The command line."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

from railtwin.errors import InputError, JobError
from railtwin_cli.commands import analysis, equipment, files, twin, viewing
from railtwin_cli.output import report_failure

app = typer.Typer(
    help="A live digital twin of a railway. Exit status: 0 for success, 1 if the job failed, 2 for bad input.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

for _group in (twin, files, analysis, equipment, viewing):
    app.add_typer(_group.app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"railtwin {version('railtwin')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    logging.basicConfig(format="%(message)s")
    # Importing makes many objects and little garbage, and the last collection would only delay the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix is large enough to repay starting threads
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="railtwin")
    except (InputError, JobError) as error:
        report_failure(error, as_json="--json" in sys.argv)
        sys.exit(2 if isinstance(error, InputError) else 1)
