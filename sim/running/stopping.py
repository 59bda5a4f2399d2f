"""Ctrl-C and SIGTERM, turned into a stop at the next safe point."""

import signal
import threading
from typing import Any, Self

from ...model.text.wording import worded


class Interrupted(KeyboardInterrupt):
    """A signal stopped a run, which can be resumed."""

    def __init__(self, signal_number: int, message: str) -> None:
        super().__init__(message)
        self.signal_number = signal_number


class StopRequests:
    """A context in which the first signal is only noted. A second one stops at once."""

    def __init__(self, message: str) -> None:
        self.signal_number = 0
        self._message = worded(message)
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._previous[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def poll(self) -> None:
        if self.signal_number:
            raise Interrupted(self.signal_number, self._message)

    def _note(self, number: int, _: object) -> None:
        self.poll()
        self.signal_number = number
