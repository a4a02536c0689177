"""Hands each message to the devices that it concerns, and watches what they send. It does no I/O of its own."""

import math
from collections.abc import Callable

from railtwin.messages.models import Alarm, Health, Message, Positions, Run, Tick, TrainState
from railtwin.messages.wire import RefusedPayloadError
from railtwin.operations.fleet import Fleet
from railtwin.runtime.message_filter import MessageFilter
from railtwin.runtime.roster import Roster
from railtwin_gateway.feed import Feed
from railtwin_gateway.rejections import PASSED_OVER, Rejections, kind_of, strangeness
from railtwin_gateway.supervision import Supervision


class Gateway:
    def __init__(
        self, fleet: Fleet, roster: Roster, message_filter: MessageFilter, forward: Callable[[str, Message], None]
    ) -> None:
        """`forward` sends a message to one device."""
        self._roster, self._message_filter, self._forward = roster, message_filter, forward
        self._feeds = [Feed(device, fleet, roster) for device in roster.devices]
        self._rejections, self._supervision = Rejections(forward), Supervision(roster)
        self._run = ""
        self.wall_s = 0.0
        self._alarms: list[Alarm] = []
        message_filter.checks.on_correction = lambda message, reason: self.reject(
            kind_of(message), message.sender, reason
        )

    @property
    def _now_s(self) -> float:
        return max(self._message_filter.now_s, self._message_filter.begun_s, 0.0)

    def take_alarms(self) -> list[Alarm]:
        alarms, self._alarms = self._alarms, []
        return alarms

    def hear(self, message: Message) -> None:
        """Raises for a message that should not have been sent."""
        if isinstance(message, Health):
            if reason := strangeness(message, self._roster):
                raise RefusedPayloadError(reason)
        elif admitted := self._admitted(message):
            self._alarms += self._supervision.hear(admitted, self._now_s)
            for feed in self._feeds:
                shares = (
                    feed.opening(admitted) if isinstance(admitted, Run) and not self._run else [feed.share(admitted)]
                )
                for share in filter(None, shares):
                    self._forward(feed.device, share)
            self._run = admitted.run if isinstance(admitted, Run) else self._run

    def reject(self, kind: str, sender: str, reason: str) -> None:
        if sender not in (*self._roster.processes, "clock", "console", "gateway"):
            self._rejections.tell(sender, kind, reason, self._run, self._now_s, self.wall_s)
            self._alarms += self._supervision.faulty(sender, kind, reason, self._now_s) if self._run else []

    def _admitted(self, message: Message) -> Message | None:
        message_filter = self._message_filter
        if isinstance(message, Run):
            message_filter.speed = message.speed or math.inf
        elif not isinstance(message, Tick):
            if (admitted := message_filter.admit(message)) is None and message.sender in self._roster.devices:
                self._explain_silence(message)
            return admitted
        elif message.time_s > message_filter.now_s:
            message_filter.now_s = message.time_s
            for kind, alarm in self._supervision.overdue(message.time_s):
                self._rejections.tell(alarm.devices[0], kind, alarm.text, self._run, self._now_s, self.wall_s)
                self._alarms.append(alarm)
        else:
            return None
        return message

    def _explain_silence(self, message: Message) -> None:
        """A network may repeat a message, and a train its arrival, so neither raises an alarm."""
        if not (isinstance(message, Positions) and self._message_filter.arrived.issuperset(message.train)):
            self._rejections.tell(message.sender, kind_of(message), PASSED_OVER, self._run, self._now_s, self.wall_s)
        elif (message.state != TrainState.ARRIVED).any() and message.speed_ms.any():
            self.reject(kind_of(message), message.sender, "its train has arrived, and is no longer on the network")
