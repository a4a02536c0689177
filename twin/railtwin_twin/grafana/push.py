"""Installs the dashboards in a Grafana that runs already."""

from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from grafana_client import GrafanaApi
from grafana_client.client import GrafanaException

from railtwin.errors import InputError, JobError
from railtwin_twin.grafana.dashboards import FOLDER, PROVISIONED_SOURCE, dashboards
from railtwin_twin.grafana.panels import Json

_TIMEOUT_S = 20.0


class Installed(NamedTuple):
    datasource: str
    dashboards: list[str]
    """Their addresses."""


def push_dashboards(url: str, token: str | None, source_name: str | None) -> Installed:
    address, credential = _parsed(url)
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("the token should be one line of plain ASCII, as Grafana gave it")
    grafana = GrafanaApi.from_url(f"{address}/", token or credential, timeout=_TIMEOUT_S)
    links: list[str] = []
    try:
        source = _chosen(_listed(grafana.datasource.list_datasources(), address), source_name)
        folder = _folder_uid(grafana, address)
        for dashboard in dashboards(source["uid"]).values():
            grafana.dashboard.update_dashboard({"dashboard": dashboard, "folderUid": folder, "overwrite": True})
            links.append(f"{address}/d/{dashboard['uid']}")
    except GrafanaException as error:
        cause = error.response.get("message", "") if isinstance(error.response, dict) else ""
        advice = "; give a token that may read data sources and write dashboards" * (error.status_code in (401, 403))
        done = f"; {len(links)} dashboard(s) were installed before that" * bool(links)
        raise JobError(f"{address} answered {error.status_code} {cause}".strip() + advice + done) from None
    except OSError as error:  # requests derives its errors from it
        raise JobError(f"cannot talk to Grafana at {address}: {_root_cause(error)}") from None
    return Installed(source["name"], links)


def _parsed(url: str) -> tuple[str, tuple[str, str] | None]:
    """The address, which is fit to be shown, and the user and password that it held."""
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError
    except ValueError:
        raise InputError("Grafana's address should look like http://[user:password@]host[:port][/path]") from None
    credential = (unquote(parts.username), unquote(parts.password or "")) if parts.username else None
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}", credential


def _listed(answer: Any, address: str) -> list[Json]:
    if not (isinstance(answer, list) and all(isinstance(item, dict) and "uid" in item for item in answer)):
        raise JobError(f"{address} does not answer as Grafana does")
    return answer


def _chosen(sources: list[Json], name: str | None) -> Json:
    usable = [
        source
        for source in sources
        if source.get("type") == "influxdb" and (source.get("jsonData") or {}).get("version") in (None, "InfluxQL")
    ]
    if not usable:
        raise JobError("Grafana has no InfluxDB data source that uses InfluxQL; add one for the twin's database")
    for source in usable:
        if (name or PROVISIONED_SOURCE) in (source["name"], source["uid"]):
            return source
    if name or len(usable) > 1:
        raise InputError(f"choose with --datasource among: {', '.join(source['name'] for source in usable)}")
    return usable[0]


def _folder_uid(grafana: Any, address: str) -> str:
    folders = _listed(grafana.folder.get_all_folders(), address)
    folder = next((folder for folder in folders if folder.get("title") == FOLDER), None)
    return str((folder or grafana.folder.create_folder(FOLDER))["uid"])


def _root_cause(error: BaseException) -> str:
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    return str(getattr(error, "strerror", None) or error)
