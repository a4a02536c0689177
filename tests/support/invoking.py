"""Runs a command in the test's own process, which saves starting Python and loading the kernels."""

import io
import json
import signal
from contextlib import redirect_stdout

import typer

from railtwin_cli.main import app

_RAILTWIN = typer.main.get_command(app)


def command(*arguments):
    """What it prints, parsed if it is JSON. Bad input raises InputError, which `main` turns into exit status 2."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    try:
        with redirect_stdout(io.StringIO()) as printed:
            _RAILTWIN(list(map(str, arguments)), standalone_mode=False)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    text = printed.getvalue()
    return json.loads(text) if text.startswith("{") else text
