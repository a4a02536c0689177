"""Puts decisions, alarms and people's requests into the words of the page's log."""

from typing import Any

from railtwin.messages.models import Alarm, Decision, Emergency, LiveDisturbance, Refusal
from railtwin.units import KMH
from railtwin_console.closures import place_of

Logged = Alarm | Decision | Emergency | Refusal | LiveDisturbance


def log_entry(message: Logged) -> dict[str, Any]:
    reason, extra = "", {}
    match message:
        case Alarm():
            kind, text, extra = "alarm", message.text, {"alarm": message.kind}
        case Decision():
            kind, text, reason = "proposal" if message.advisory else "decision", message.text, message.reason
        case Refusal(order=order):
            kind, text, reason = "refusal", f"{order.train} will not wait for {order.after}", message.reason
        case Emergency():
            what = "Emergency stop" if message.action == "stop" else "Release"
            kind, text = "request", f"{what} of {', '.join(message.train) or 'all trains'}"
        case LiveDisturbance():
            kind, text = "request", _disturbance_text(message)
    return {"time_s": message.time_s, "kind": kind, "text": text, "reason": reason} | extra


def _disturbance_text(disturbance: LiveDisturbance) -> str:
    place, minutes = place_of(disturbance), f"{(disturbance.duration_s or 0) / 60:g} min"
    lasting = "until lifted" if disturbance.duration_s is None else f"for {minutes}"
    if disturbance.kind == "lift" and (disturbance.one_way or disturbance.station):
        return f"Reopen {place}" if disturbance.one_way or disturbance.track else f"Reopen every track of {place}"
    return {
        "hold": f"Hold {disturbance.train} at {disturbance.at or 'the next station possible'} {lasting}",
        "slow": f"Slow {disturbance.train} by {minutes}",
        "traction": f"Cut the traction of {disturbance.train} to {disturbance.share or 0:.0%} {lasting}",
        "limit": f"Limit {place} to {(disturbance.limit_ms or 0) / KMH:.0f} km/h {lasting}",
        "close": f"Close {place} {lasting}",
        "adhesion": f"Lower the adhesion on {place} to {disturbance.adhesion or 0:g} {lasting}",
        "lift": f"Lift what was imposed on {disturbance.train or place}",
    }[disturbance.kind]
