"""`railtwin grafana push`."""

from typing import Annotated

import typer

from railtwin_cli.options import JsonOption
from railtwin_cli.output import show


def grafana_push(
    url: Annotated[str, typer.Argument(metavar="URL", help="http://[user:password@]host[:port][/path]")],
    token: Annotated[
        str | None, typer.Option(envvar="RAILTWIN_GRAFANA_TOKEN", help="A service account's token.")
    ] = None,
    datasource: Annotated[
        str | None, typer.Option(metavar="NAME", help="The InfluxDB data source, if Grafana has several.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Install the dashboards, or bring them up to date."""
    from railtwin_twin.grafana.dashboards import FOLDER
    from railtwin_twin.grafana.push import push_dashboards

    installed = push_dashboards(url, token, datasource)
    heading = f"installed in the folder {FOLDER}, on the data source {installed.datasource}:"
    show(installed._asdict(), "\n".join([heading, *installed.dashboards]), as_json)
