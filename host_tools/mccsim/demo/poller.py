"""The thread that keeps a BenchState ticking, and finds its bench again when that has been lost."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from mccsim.control.client import Client
from mccsim.demo.bench_state import TICK_SECONDS, BenchState
from mccsim.errors import MccsimError

_RETRY_SECONDS = 1


class Poller:
    """Reads the bench on a thread of its own, and reconnects when it has been lost."""

    def __init__(self, watch: BenchState, connect: Callable[[], Client]) -> None:
        """A bench that is not there to begin with is the user's mistake, and raises."""
        self._watch = watch
        self._connect = connect
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(self._attach(),), name="poller", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _attach(self) -> Client:
        with ExitStack() as on_failure:
            client = on_failure.enter_context(self._connect())
            self._watch.attach(client)
            on_failure.pop_all()
        return client

    def _run(self, client: Client | None) -> None:
        while client:
            with client:
                try:
                    self._tick_until_closed()
                except MccsimError as error:
                    self._watch.lose(str(error))
                except Exception as error:  # the page must not go on calling itself live
                    self._watch.lose(f"an internal error has ended the watch: {error!r}")
                    raise
            client = self._attach_again()

    def _tick_until_closed(self) -> None:
        rest = 0.0
        while not self._closing.wait(rest):
            began = time.monotonic()
            self._watch.tick()
            worked = time.monotonic() - began
            rest = max(TICK_SECONDS - worked, worked)  # a slow board keeps half of its main loop
        self._watch.leave()

    def _attach_again(self) -> Client | None:
        while not self._closing.wait(_RETRY_SECONDS):
            with suppress(MccsimError):  # the page goes on showing why it was lost
                return self._attach()
        return None
