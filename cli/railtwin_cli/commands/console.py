"""`railtwin console`."""

from typing import Annotated

import typer

from railtwin_cli.options import DEFAULT_SCENARIO, RunningBrokerOption, TwinOption


def console(
    scenario: Annotated[
        str, typer.Option(envvar="RAILTWIN_SCENARIO", help="The one that the twin runs.")
    ] = DEFAULT_SCENARIO,
    broker: RunningBrokerOption = "mqtt://127.0.0.1:1883",
    twin: TwinOption = "live",
    host: Annotated[str, typer.Option(envvar="RAILTWIN_CONSOLE_HOST", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(envvar="RAILTWIN_CONSOLE_PORT", help="By default 8800, or a free one if that is taken."),
    ] = None,
    token: Annotated[
        str | None,
        typer.Option(envvar="RAILTWIN_CONSOLE_TOKEN", help="For the controls. Beyond loopback, one is made up."),
    ] = None,
    published_port: Annotated[
        int | None, typer.Option(envvar="RAILTWIN_CONSOLE_PUBLISHED_PORT", min=0, max=65535, hidden=True)
    ] = None,
) -> None:
    """Serve the web page of a live twin, run after run. Ctrl-C stops it."""
    from railtwin.runtime.process import Stop

    stop = Stop()  # before the slow imports, which a signal would break off

    from railtwin.runtime.address import Address
    from railtwin.scenario.load import load_scenario
    from railtwin_cli.output import say
    from railtwin_console.listening import Listening
    from railtwin_console.service import serve_console

    listening = Listening(host, port, token, published_port)
    serve_console(load_scenario(scenario), Address.parse(broker, twin), listening, stop, say)
