"""Serves the console until it is asked to stop."""

import threading
from collections.abc import Callable

import uvicorn

from railtwin.errors import JobError
from railtwin.operations.runnable import runnable_fleet
from railtwin.runtime.address import Address
from railtwin.runtime.process import Stop
from railtwin.scenario.load import ScenarioFile
from railtwin_console.link import Link
from railtwin_console.listening import Listening
from railtwin_console.web import web_app

_LOOK_S = 0.1
_FIRST_TRY_S = 2.0


def serve_console(
    file: ScenarioFile, address: Address, listening: Listening, stop: Stop, say: Callable[[str], None]
) -> None:
    fleet = runnable_fleet(file)
    link = Link(fleet, address, stop)
    # Subscribed before it listens, so that whoever waits for the page can start a run and lose none of it.
    threads = [threading.Thread(target=link.keep_up, name="link to the broker", daemon=True)]
    threads[0].start()
    link.tried.wait(_FIRST_TRY_S)
    with listening.open() as listener:
        token, url = listening.admission(listener)
        app = web_app(fleet, link, token)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=2))
        threads.append(threading.Thread(target=server.run, args=[[listener]], name="web server", daemon=True))
        threads[1].start()
        say(f"console on {url}")
        while not stop.asked and all(thread.is_alive() for thread in threads):
            threads[0].join(_LOOK_S)
        failed = [thread.name for thread in threads if not (thread.is_alive() or stop.asked)]
        server.should_exit = True
        threads[1].join()
    if failed:
        raise JobError(f"the console's {failed[0]} failed")
