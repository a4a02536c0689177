"""Rolling stock as a file describes it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from railtwin.formats.validation import Part
from railtwin.formats.values import LATIN, RISING, Minutes, NotNegative, Positive, SpeedKmh

MOST_CURVE_POINTS = 512
_EMERGENCY_OVER_SERVICE = 1.25
_FUEL_L_PER_KWH = 0.28
"""Assumed: 200 g for each kWh from the engine, 0.84 kg a litre, and 85 % of that power at the wheel."""

_Deceleration = Annotated[float, Field(ge=0.05, le=5, allow_inf_nan=False), LATIN]
_Efficiency = Annotated[float, Field(ge=0.01, le=1, allow_inf_nan=False), LATIN]
_Curve = Annotated[tuple[tuple[NotNegative, NotNegative], ...], Field(max_length=MOST_CURVE_POINTS), RISING]


class Stock(Part):
    mass_t: Annotated[float, Field(ge=0.1, le=200_000, allow_inf_nan=False), LATIN]
    length_m: Annotated[float, Field(ge=0, le=10_000, allow_inf_nan=False), LATIN]
    max_speed_kmh: SpeedKmh
    max_force_kn: Positive | None = None
    power_kw: Positive | None = None
    adhesive_mass_t: Positive | None = None
    traction: Literal["electric", "diesel"] = "electric"
    fuel_l_per_kwh: Annotated[float, Field(gt=0, le=5, allow_inf_nan=False), LATIN] | None = None
    auxiliary_kw: Annotated[float, Field(ge=0, le=100_000, allow_inf_nan=False), LATIN] = 0.0
    tractive_effort_kn: _Curve = ()
    service_brake_ms2: _Deceleration
    emergency_brake_ms2: _Deceleration | None = None
    max_deceleration_ms2: _Deceleration | None = None
    driving_brake_ms2: _Deceleration | None = None
    brake_build_up_s: Annotated[float, Field(ge=0, le=60, allow_inf_nan=False), LATIN] = 0.0
    brake_percent: Positive | None = None
    davis_n: tuple[NotNegative, NotNegative, NotNegative]
    rotating_mass: Annotated[float, Field(ge=1, le=2, allow_inf_nan=False), LATIN] = 1.06
    regen_force_kn: NotNegative = 0
    regen_power_kw: Positive | None = None
    traction_efficiency: _Efficiency = 0.85
    regen_efficiency: _Efficiency = 0.7
    reversal_min: Minutes = 0.0

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.tractive_effort_kn and self.max_force_kn is None:
            raise ValueError("give max_force_kn and power_kw, or a tractive_effort_kn curve")
        if self.emergency_ms2 < self.service_brake_ms2:
            raise ValueError("emergency_brake_ms2 is weaker than service_brake_ms2")
        if self.regen_power_kw and not self.regen_force_kn:
            raise ValueError("regen_power_kw needs regen_force_kn")
        if self.fuel_l_per_kwh and self.traction != "diesel":
            raise ValueError("fuel_l_per_kwh needs 'traction: diesel'")
        if (self.adhesive_mass_t or 0) > self.mass_t:
            raise ValueError("adhesive_mass_t, the mass on driven axles, is more than mass_t")
        return self

    @property
    def litres_per_kwh(self) -> float:
        """Of work at the wheel and of auxiliaries. An electric train burns none."""
        return (self.fuel_l_per_kwh or _FUEL_L_PER_KWH) if self.traction == "diesel" else 0.0

    @property
    def emergency_ms2(self) -> float:
        return self.emergency_brake_ms2 or _EMERGENCY_OVER_SERVICE * self.service_brake_ms2
