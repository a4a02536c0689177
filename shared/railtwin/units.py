"""Constants, and conversions for the edges where people read and write."""

GRAVITY_MS2 = 9.81
KMH = 1 / 3.6
"""One km/h in m/s."""
KWH = 3.6e6
"""One kWh in joules."""
STEP_S = 1.0
"""Twin time between two ticks."""


def clock_text(time_s: float, with_seconds: bool = True) -> str:
    """`HH:MM:SS`, with hours that run past 24."""
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'-' if time_s < 0 else ''}{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * with_seconds
