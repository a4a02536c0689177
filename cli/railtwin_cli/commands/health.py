"""`railtwin health`."""

import typer


def health() -> None:
    """Succeed if the service in this container has lately been in touch with the broker."""
    from railtwin.runtime.process import is_alive

    raise typer.Exit(0 if is_alive() else 1)
