"""The console's connection to the broker, on a thread of its own. It outlasts the broker and the run."""

import logging
import queue
import threading
import time
from concurrent.futures import Future

from railtwin.errors import JobError
from railtwin.messages.models import Message, Phase, Tick
from railtwin.operations.fleet import Fleet
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus
from railtwin.runtime.process import Stop, show_alive
from railtwin_console.follower import READS, Follower

_POLL_S = 0.05
_RETRY_S = 0.5
_SENDING_S = 3.0


class Link:
    def __init__(self, fleet: Fleet, address: Address, stop: Stop) -> None:
        self._fleet, self._address, self._stop = fleet, address, stop
        self.follower = Follower(fleet)
        self.lock = threading.Lock()
        """Guards the follower."""
        self.fault = ""
        """Why there is no broker."""
        self.dropped = 0
        self.tried = threading.Event()
        self._outbox: queue.SimpleQueue[tuple[Message, Future[None]]] = queue.SimpleQueue()

    def send(self, message: Message) -> None:
        """Now or never: a request must not surprise anyone by taking effect when the broker comes back."""
        if self.fault:
            raise JobError(self.fault)
        self._outbox.put((message, sent := Future[None]()))
        try:
            sent.result(_SENDING_S)
        except TimeoutError:
            if sent.cancel():
                raise JobError(f"the broker at {self._address} did not take the request") from None

    def keep_up(self) -> None:
        while not self._stop.asked:
            try:
                with Bus(self._address, "console", self._fleet.scenario).connect(self._stop, patience_s=0) as bus:
                    for model in READS:
                        bus.subscribe(model)
                    bus.subscribe(Tick, Phase.MOVE)
                    self.fault = ""
                    self.tried.set()
                    self._exchange(bus)
            except JobError as error:
                if not (self.fault or self._stop.asked):
                    logging.getLogger(__name__).warning("the console keeps trying: %s", error)
                self.fault = str(error)
                self.tried.set()
                time.sleep(_RETRY_S)

    def _exchange(self, bus: Bus) -> None:
        shown_s = 0.0
        while not self._stop.asked:
            message, wall_s = bus.receive(_POLL_S), time.monotonic()
            if message:
                with self.lock:
                    self.follower.hear(message, wall_s)
            while not self._outbox.empty():
                self._publish(bus, *self._outbox.get())
            if wall_s > shown_s + 1:
                shown_s, self.dropped = wall_s, bus.dropped
                show_alive()

    def _publish(self, bus: Bus, request: Message, sent: Future[None]) -> None:
        if sent.set_running_or_notify_cancel():
            try:
                bus.run = request.run
                bus.publish(request)
            except JobError as error:
                sent.set_exception(error)
                raise
            sent.set_result(None)
