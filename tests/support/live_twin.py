"""`railtwin up` on free loopback ports."""

import os
import re
from contextlib import contextmanager, suppress

import psutil

from servers import RAILTWIN, Onlooker, free_port, listens, running, wait_for


@contextmanager
def live(folder, *arguments, moving=True, **environment):
    """Yields the command's process, its children and a client, once trains move."""
    port = free_port()
    environment |= {"RAILTWIN_CONSOLE_PORT": "0"}
    command = [*RAILTWIN, "up", "--port", port, *arguments]
    with (
        (folder / "output").open("w") as output,
        running(command, stdout=output, stderr=output, env=os.environ | environment) as process,
    ):
        wait_for(lambda: listens(port))
        with Onlooker(port) as onlooker:
            wait_for(lambda: not moving or onlooker.sees_motion() or process.poll())
            assert process.poll() is None, (folder / "output").read_text("utf-8")
            yield process, psutil.Process(process.pid).children(), onlooker


def child(process, name):
    """The process of a service, or Mosquitto."""
    for found in psutil.Process(process.pid).children():
        with suppress(psutil.Error):
            if found.name() == name or found.cmdline()[4:6] == ["service", name]:
                return found
    return None


def kill_and_await(process, onlooker, name):
    """Returns once the twin has all its services back, and its time goes on."""
    resyncs, healths = onlooker.last("run")["resyncs"], len(onlooker.subscribed)
    child(process, name).kill()

    def is_back():
        run = onlooker.last("run")
        assert process.poll() is None
        heard = name != "mosquitto" or len(onlooker.subscribed) > healths
        return heard and run["resyncs"] > resyncs and not (run["waiting"] or run["recovering"])

    wait_for(is_back)
    time_s = onlooker.last("tick")["time_s"]
    wait_for(lambda: onlooker.last("tick")["time_s"] > time_s + 2)


def console_url(output):
    """As it was printed."""
    return wait_for(lambda: re.search(r"console on (\S+)\n", output.read_text("utf-8")))[1]
