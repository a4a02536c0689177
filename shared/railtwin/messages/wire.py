"""Decides whether a payload from the broker may reach a core."""

from pydantic import ValidationError

from railtwin.messages.catalogue import BY_NAME
from railtwin.messages.models import Message, Profiles, Replan, Restrictions, Timetable
from railtwin.scenario.model import Scenario


class RefusedPayloadError(Exception):
    pass


def encode(message: Message) -> bytes:
    return message.__pydantic_serializer__.to_json(message)


def decode(topic: str, payload: bytes | bytearray, scenario: Scenario) -> Message:
    *_, name, channel = topic.split("/")
    kind = BY_NAME[name]
    try:
        message = kind.model.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        raise RefusedPayloadError(f"{'.'.join(map(str, first['loc'])) or 'payload'}: {first['msg']}") from None
    if message.sender not in kind.publishers or message.channel != channel:
        raise RefusedPayloadError(f"'{message.sender}' may not publish on this topic")
    _require_known_names(message, scenario)
    return message


def _require_known_names(message: Message, scenario: Scenario) -> None:
    # Kernels do not check bounds, so nothing may name a train, call or section that the scenario lacks.
    trains, known = getattr(message, "train", ()), scenario.train_index
    if isinstance(message, Profiles):
        trains = {plan.train for plan in message.plans}
    if len(known.keys() & trains) < len(trains):
        raise RefusedPayloadError("a train is unknown or listed twice")
    if isinstance(message, Replan) and not known.keys() >= message.depart_s.keys() | message.late_s.keys():
        raise RefusedPayloadError("a train is unknown")
    if isinstance(message, Timetable):
        routes = {run.train: tuple(call.at for call in run.calls) for run in message.runs}
        if routes != {train.id: train.stations for train in scenario.trains}:
            raise RefusedPayloadError("its trains and calls are not the scenario's")
    if isinstance(message, Restrictions) and any(r.section not in scenario.section_index for r in message.restrictions):
        raise RefusedPayloadError("a section is unknown")
