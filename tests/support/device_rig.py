"""A run with one device, in one process. Every message passes the checks that it would pass on a broker."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

from railtwin.messages.catalogue import BY_MODEL
from railtwin.messages.models import Alarm, Phase, Run, Tick
from railtwin.messages.selection import only
from railtwin.messages.senders import role_of
from railtwin.messages.wire import RefusedPayloadError
from railtwin.runtime.core import Inbox
from railtwin.runtime.mailbox import Mailbox
from railtwin.runtime.message_filter import MessageFilter
from railtwin.runtime.roster import Roster
from railtwin.runtime.schedule import schedule
from railtwin_atc.core import Atc
from railtwin_gateway.core import Gateway
from railtwin_monitor.core import Monitor
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside
from railway import fleet_of


@dataclass
class Trial:
    fleet: object
    said: dict = field(default_factory=lambda: defaultdict(list))
    """By model: the twin time, and the message as it was sent."""
    told: list = field(default_factory=list)
    """What the gateway sent the device."""

    @property
    def alarms(self):
        return [alarm for _, alarm in self.said[Alarm]]


def run_with_device(data, device, misbehave):
    """The device is the twin's own core for its train. `misbehave(now_s, message, inbox)` gives what it sends."""
    fleet = fleet_of(data)
    trial, roster = Trial(fleet), Roster(fleet.scenario, external=[device])
    cores = {
        "atc": Atc(fleet),
        "monitor": Monitor(fleet, roster.devices_of),
        "timetabler": unplanned_timetabler(fleet),
        "train": Trains(fleet),
        "wayside": Wayside(fleet),
        device: {"atc": Atc, "train": Trains}[role_of(device)](fleet),
    }
    filters = {name: MessageFilter(roster, name) for name in (*cores, "gateway")}
    mailboxes = {name: Mailbox(core.reads, roster, name) for name, core in cores.items()}
    gateway = Gateway(fleet, roster, filters["gateway"], lambda _device, message: trial.told.append(message))
    heard_by, counts = {}, Counter()

    def publish(sender, message, now_s):
        model = type(message)
        counts[sender, model] += 1
        message = message.model_copy(update={"sender": sender, "seq": counts[sender, model], "run": "r"})
        trial.said[model].append((now_s, message))
        if (sender, model) not in heard_by:
            readers = (name for name, core in cores.items() if model in core.reads)
            heard_by[sender, model] = [name for name in readers if sender in roster.senders(BY_MODEL[model], name)]
        for name in heard_by[sender, model]:
            with suppress(RefusedPayloadError):
                if admitted := filters[name].admit(message):
                    mailboxes[name].put(admitted)
        try:
            gateway.hear(message)
        except RefusedPayloadError as error:
            gateway.reject(BY_MODEL[model].name, sender, str(error))

    start_s = next(schedule(fleet.scenario))[0]
    gateway.hear(Run(run="r", time_s=start_s, state="running", speed=1))
    for now_s, phase in schedule(fleet.scenario):
        assert now_s < start_s + 86400, "the run does not end"
        gateway.wall_s, said = now_s, []
        if phase is Phase.MOVE:
            gateway.hear(Tick(time_s=now_s, phase=phase))
        for name, core in cores.items():
            if core.phase is phase:
                filters[name].now_s, inbox = now_s, mailboxes[name].take(None, Inbox())
                messages = (only(message, roster.trains(name)) for message in core.step(now_s, inbox))
                for message in filter(None, messages):
                    said += [(name, m) for m in (misbehave(now_s, message, inbox) if name == device else [message])]
        for name, message in said:
            publish(name, message, now_s)
        trial.said[Alarm] += [(now_s, alarm) for alarm in gateway.take_alarms()]
        if cores["monitor"].done:
            return trial
    raise AssertionError
