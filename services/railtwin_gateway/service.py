"""Puts the gateway on the broker. It follows no tick, and passes each message on as soon as it comes."""

import math
import time

from railtwin.messages.catalogue import CATALOGUE, post_of, stream
from railtwin.messages.models import Authorities, Health, Phase, Positions, Run, Tick
from railtwin.messages.wire import RefusedPayloadError
from railtwin.operations.fleet import Fleet
from railtwin.runtime.address import Address
from railtwin.runtime.membership import Membership
from railtwin.runtime.process import Stop
from railtwin.runtime.roster import Roster
from railtwin_gateway.core import Gateway


def serve_gateway(fleet: Fleet, roster: Roster, address: Address, stop: Stop) -> None:
    member, posts = Membership("gateway", None, roster, address), set(map(post_of, roster.devices))
    bus = member.bus
    gateway = Gateway(fleet, roster, member.message_filter, bus.forward)
    bus.on_refusal = gateway.reject
    kinds = [kind for kind in CATALOGUE if posts.intersection(kind.devices) or kind.model in (Positions, Authorities)]
    senders = [(kind.model, sender) for kind in kinds for sender in roster.senders(kind, "gateway")]
    bus.subscribe_all((model, sender) for model, sender in senders if sender not in roster.devices)
    bus.subscribe_all([(Tick, Phase.MOVE), (Health, None)])
    bus.subscribe_to_senders(roster.devices)
    with member.joined(stop):
        while not (member.is_over or stop.asked):
            gateway.wall_s = time.monotonic()
            for message in member.hear(math.inf):
                try:
                    gateway.hear(message)
                except RefusedPayloadError as error:
                    bus.refuse(stream(message), error)
                if isinstance(message, Run) and member.state == "waiting":
                    member.become("running")
            member.stepped_s = max(member.stepped_s, member.message_filter.now_s)
            for alarm in gateway.take_alarms():
                bus.publish(alarm)
