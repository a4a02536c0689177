"""`railtwin grafana push`."""

from typing import Annotated

import typer

from railtwin_cli.options import JsonOption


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
    from railtwin_twin.grafana.push import push_dashboards

    push_dashboards(url, token, datasource, as_json)
