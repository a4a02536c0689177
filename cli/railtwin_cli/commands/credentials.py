"""`railtwin credentials`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import JsonOption
from railtwin_cli.output import say, show

_Port = Annotated[int, typer.Option(min=1, max=65535)]


def credentials(
    device: Annotated[str | None, typer.Argument(help="As --external names it. It gets a new password.")] = None,
    folder: Annotated[Path, typer.Option(metavar="DIR", envvar="RAILTWIN_SECRETS")] = Path("secrets"),
    host: Annotated[str, typer.Option(help="The address for Mosquitto to listen on.")] = "127.0.0.1",
    port: _Port = 1883,
    tls_port: _Port = 8883,
    certificate: Annotated[Path | None, typer.Option(metavar="FILE", envvar="RAILTWIN_TLS_CERTIFICATE")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", envvar="RAILTWIN_TLS_KEY")] = None,
    as_json: JsonOption = False,
) -> None:
    """Make the services' passwords and Mosquitto's access list and configuration, or one device's password."""
    from railtwin_twin.live.credentials import Listeners, make_credentials

    if login := make_credentials(folder, device, Listeners(host, port, tls_port, certificate, key), say):
        show({"device": device, **login._asdict()}, f"username  {login.username}\npassword  {login.password}", as_json)
        return
    say(f"the credentials and mosquitto.conf are in {folder.resolve()}")
    if as_json:
        show({"folder": str(folder.resolve())}, "", as_json)
