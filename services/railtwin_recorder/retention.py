"""How long InfluxDB keeps points, and on what date a run at full speed must be stamped to be kept."""

import math
import re
from functools import partial

import urllib3

_DAY_S = 86_400
_LEAST_LIFE_S = 3 * _DAY_S
_PATIENCE_S = 5.0
"""The run waits for the answer."""
_UNITS_S = {"h": 3600, "m": 60, "s": 1}


def retention_s(http: urllib3.PoolManager, url: str, database: str) -> float:
    """Infinite also if InfluxDB does not say. Points that it then rejects are counted as lost."""
    get = partial(http.request, "GET", timeout=_PATIENCE_S)
    try:
        reply = get(f"{url}/query", fields={"db": database, "q": "SHOW RETENTION POLICIES"})
        if reply.headers.get("X-Influxdb-Version", "").lstrip("v").startswith("1."):
            (table,) = reply.json()["results"][0]["series"]
            policies = (dict(zip(table["columns"], row, strict=True)) for row in table["values"])
            (duration,) = (policy["duration"] for policy in policies if policy["default"])
            found_s = sum(float(count) * _UNITS_S[unit] for count, unit in re.findall(r"([\d.]+)([hms])", duration))
        else:  # 2.x answers that query with 0s, whatever the bucket keeps
            bucket = get(f"{url}/api/v2/buckets", fields={"name": database}).json()["buckets"][0]
            found_s = float(bucket["retentionRules"][0]["everySeconds"])
    except (urllib3.exceptions.HTTPError, ValueError, LookupError, TypeError):
        return math.inf
    return found_s or math.inf


def days_to_move(zero_s: float, wall_s: float, kept_s: float) -> int:
    """0 if a run that begins at `zero_s` will be kept for a useful time. Else enough to bring it to today."""
    oldest_s = wall_s - kept_s + min(kept_s / 2, _LEAST_LIFE_S)
    if zero_s >= oldest_s:
        return 0
    # With a retention of less than two days, this morning may be too old as well.
    return max(math.floor((wall_s - zero_s) / _DAY_S), math.ceil((oldest_s - zero_s) / _DAY_S))
