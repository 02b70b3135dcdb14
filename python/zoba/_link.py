"""One running `zoba` program, and the loop that answers its requests. `src/program/host.rs` is the other end."""

import contextlib
import functools
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Keys = dict[str, Any]

BAD_INPUT = 2
QUIET_SECONDS = 1.0  # A quick job shows no progress.
PATIENCE_SECONDS = 10.0


class Error(RuntimeError):
    """The work failed, though not in your own code. Bad input is a `ValueError`."""


class Service:
    """Something that the program takes for another program."""

    def answer(self, talk: int, request: Keys, body: NDArray[np.uint8]) -> Keys:
        raise NotImplementedError

    def forget(self, talk: int) -> None:
        """The program will say no more in this conversation."""

    def close(self) -> None:
        """The program has ended."""


Services = Mapping[str, Callable[[], Service]]


@functools.cache
def program() -> Path:
    """The one that was installed with this package, since both ends must be of one version."""
    if chosen := os.environ.get("ZOBA_BINARY"):
        return Path(chosen).resolve()
    name = "zoba.exe" if sys.platform == "win32" else "zoba"
    packages = Path(__file__).parent.parent
    for record in packages.glob("zoba-*.dist-info/RECORD"):
        listed = (packages / line.split(",")[0] for line in record.read_text(encoding="utf-8").splitlines())
        # `pip install --target` moves the program without saying so in its list.
        for path in [*listed, packages / "bin" / name]:
            if path.name == name and path.is_file():
                return path.resolve()
    raise Error("the zoba program was not found; install this package with pip, or name the program in ZOBA_BINARY")


def is_interactive() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell is not None or hasattr(sys, "ps1") or bool(sys.flags.interactive)


class Link:
    def __init__(self, arguments: Sequence[object], services: Services, progress: bool | None = False) -> None:
        self.experiment: Keys | None = None
        self.on_experiment: Callable[[], None] = lambda: None
        self.notes = ""
        self._services = {name: make() for name, make in services.items()}
        self._shows_progress = is_interactive() or sys.stderr.isatty() if progress is None else progress
        self._shown_width = 0
        self._began = time.monotonic()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lives until `close`)
        # Ctrl-C is for us alone, and we pass it on by closing the program's input.
        apart: Keys = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        self.process = subprocess.Popen(
            [str(program()), "--hosted", *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            **apart,
        )
        self._input = cast(Any, self.process.stdin)
        self._output = cast(Any, self.process.stdout)
        OPEN_LINKS.add(self)

    def disown(self) -> None:
        """In a forked child, which would else keep the program's input open after we have closed it."""
        with open(os.devnull, "r+b") as nothing:
            for pipe in (self._input, self._output):
                if not pipe.closed:
                    os.dup2(nothing.fileno(), pipe.fileno(), inheritable=False)

    def serve(self, on_error: Callable[[Exception], None] | None = None) -> None:
        """Until the program ends. With `on_error`, an exception in the user's code fails one run and no more."""
        while (line := self._output.readline()).endswith(b"\n"):
            message = json.loads(line)
            if "to" not in message:
                self._hear(message)
                continue
            heading = self._output.readline()
            # An array of its own is aligned, which the numbers after a line of any length would not be.
            body = np.empty(message["length"] - len(heading), np.uint8)
            if not heading.endswith(b"\n") or self._output.readinto(body) < len(body):
                return
            try:
                if message["to"] not in self._services:
                    raise Error(
                        f"{message['to'].split()[0]} is not among the functions that were given, or has changed"
                    )
                answer = self._services[message["to"]].answer(message["talk"], json.loads(heading), body)
            except Exception as error:
                if on_error is None:
                    raise
                on_error(error)
                answer = {"error": "".join(traceback.format_exception(error, limit=-3)).strip()}
            # The program may have ended, or another thread may have stopped it.
            with contextlib.suppress(OSError, ValueError):
                self._input.write(json.dumps(answer).encode() + b"\n")
                self._input.flush()

    def _hear(self, news: Keys) -> None:
        if "experiment" in news:
            self.experiment = tomllib.loads(news["experiment"])
            self.on_experiment()
        if "forget" in news:
            for service in self._services.values():
                service.forget(news["forget"])
        if "progress" in news and self._shows_progress and time.monotonic() > self._began + QUIET_SECONDS:
            print("\r" + news["progress"].ljust(self._shown_width), end="", file=sys.stderr, flush=True)
            self._shown_width = len(news["progress"])

    def stop(self) -> None:
        """The program then saves what it has, and ends."""
        with contextlib.suppress(OSError):
            self._input.close()

    def close(self) -> None:
        """Waits for the program's end. Another Ctrl-C meanwhile kills it."""
        try:
            self.stop()
            # It may be in the middle of a request, so the rest is not worth parsing.
            while self._output.read(1 << 16):
                pass
            self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()
            self.process.wait()
            self._output.close()
            self._errors.seek(0)
            self.notes = self._errors.read().decode(errors="replace")
            self._errors.close()
            for service in self._services.values():
                service.close()
            if self._shown_width:
                print("\r" + " " * self._shown_width + "\r", end="", file=sys.stderr, flush=True)

    def run(self) -> None:
        try:
            self.serve()
        finally:
            self.close()

    def check(self) -> None:
        """Passes on the warnings and the error of a program that has ended."""
        for line in self.notes.splitlines():
            if line.startswith(("Warning: ", "The program no longer gives")):
                warnings.warn(line.removeprefix("Warning: "), stacklevel=4)
        if self.process.returncode != 0:
            before, _, cause = self.notes.rpartition("error: ")
            failures = [line for line in before.splitlines() if "failed after step" in line]
            # The user has never seen the file that we wrote, nor its flags.
            cause = re.sub(r"^.*?from-python\.toml: (line \d+(, |: ))?", "", cause.strip())
            cause = cause.replace("--allow-command", "allow_command=True").replace("--force", "force=True")
            text = "\n".join(failures) or cause or f"zoba ended with status {self.process.returncode}"
            raise (ValueError if self.process.returncode == BAD_INPUT else Error)(text)


def disown_all() -> None:
    for link in OPEN_LINKS:
        link.disown()


OPEN_LINKS: weakref.WeakSet[Link] = weakref.WeakSet()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=disown_all)
