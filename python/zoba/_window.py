"""The window, which has a process of its own."""

import importlib
import os
import sys
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Self

from ._experiment import Experiment
from ._link import Keys, Link, is_interactive


def at_exit(method: weakref.WeakMethod[Callable[[], None]]) -> None:
    """`atexit` would be too late: executors shut down in this earlier hook, which calls the latest function first."""
    # Each registers its own hook when it is imported, which must come before ours.
    for module in ["concurrent.futures.process", "concurrent.futures.thread"]:
        importlib.import_module(module)

    def call() -> None:
        if function := method():
            function()

    threading._register_atexit(call)  # type: ignore[attr-defined]


class Window:
    """An open window. A thread serves it your functions, so a notebook stays usable. A script waits for it at its end."""

    def __init__(self, experiment: Experiment, source: Path) -> None:
        self.error: Exception | None = None
        """The last exception in your functions. The window shows it too."""
        self._experiment = experiment
        self._process_id = os.getpid()
        self._link = Link([source], experiment.services)
        has_opened = threading.Event()
        self._link.on_experiment = has_opened.set
        self._has_closed = threading.Event()
        threading.Thread(target=self._serve, args=(has_opened,), name="zoba-window", daemon=True).start()
        at_exit(weakref.WeakMethod(self._at_exit))
        has_opened.wait()
        if self._link.experiment is None:
            self._link.check()

    def _serve(self, has_opened: threading.Event) -> None:
        try:
            self._link.serve(lambda error: setattr(self, "error", error))
        finally:
            self._link.close()
            self._has_closed.set()
            has_opened.set()

    def _at_exit(self) -> None:
        # A forked worker inherits the hook, but not the window.
        if os.getpid() != self._process_id:
            return
        try:
            if self.is_open and not is_interactive() and not hasattr(sys, "last_value"):
                print("Waiting until zoba's window is closed.", file=sys.stderr)
                self.wait()
        finally:
            self.close()

    @property
    def is_open(self) -> bool:
        return not self._has_closed.is_set()

    @property
    def knobs(self) -> dict[str, Keys]:
        """Each shown run's method and knobs as they now stand, by its name. `race` takes them, and `solve` with `**`."""
        return self._experiment.runs_of(self._link.experiment or {"run": []})

    def wait(self, timeout: float | None = None) -> dict[str, Keys]:
        """Until the window is closed, or for so many seconds. Returns the knobs."""
        self._has_closed.wait(timeout)
        return self.knobs

    def close(self) -> dict[str, Keys]:
        """Returns the knobs."""
        self._link.stop()
        return self.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<zoba's window, {'open' if self.is_open else 'closed'}, with the runs {', '.join(self.knobs)}>"
