"""The conventions by which prayer times are reckoned. Angles are degrees of the sun below the horizon."""

from dataclasses import dataclass, replace
from typing import Literal

HighLatitude = Literal["refuse", "middle-of-night", "seventh-of-night", "angle-based"]
HORIZON_DEGREES = 0.833


@dataclass(frozen=True)
class Convention:
    fajr_angle: float
    maghrib_angle: float = HORIZON_DEGREES
    night_ends_at_fajr: bool = False
    """Midnight is halfway from sunset to the end of the night: the next fajr, or else the next sunrise."""
    high_latitude: HighLatitude = "refuse"

    def adjusted(self, fajr_angle: float | None, maghrib_angle: float | None, rule: HighLatitude) -> "Convention":
        fajr_angle, maghrib_angle = fajr_angle or self.fajr_angle, maghrib_angle or self.maghrib_angle
        return replace(self, fajr_angle=fajr_angle, maghrib_angle=maghrib_angle, high_latitude=rule)


CONVENTIONS = {
    "tehran": Convention(17.7, 4.5, night_ends_at_fajr=True),
    "jafari": Convention(16, 4, night_ends_at_fajr=True),
    "mwl": Convention(18),
    "isna": Convention(15),
    "egypt": Convention(19.5),
    "karachi": Convention(18),
    "makkah": Convention(18.5),
}
OTHER_NAMES = {
    "ummalqura": "makkah",
    "muslimworldleague": "mwl",
    "northamerica": "isna",
    "egyptian": "egypt",
    "qum": "jafari",
}
