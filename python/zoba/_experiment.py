"""Puts a problem, methods and keywords together as an experiment file, with the functions that serve it."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ._link import Keys, Link, Service
from ._method import Method, Steps, declared_knobs
from ._problem import Attack, Problem, fingerprint
from ._scipy import refuse_keywords
from ._toml import entries, spelled

AnyProblem = Problem | Attack | Mapping[str, Any] | str | os.PathLike[str]
AnyMethod = str | type[Method] | Method | Mapping[str, Any]

HOST = "@python"
TOP_KEYS = ["budget", "seed", "repeats", "max_calls", "stop_value", "stop_tolerance", "stop_seconds"]
PATH_KEYS = ["folder", "model", "images", "labels", "class_file", "evaluations"]
OWN_KINDS = ["command", "formula"]
WITHOUT_KNOBS = ["auto", "global"]


def printed(arguments: Sequence[object]) -> Keys:
    """A preset or a file as the program reads it."""
    link = Link(["print", *arguments], {})
    link.run()
    link.check()
    assert link.experiment is not None
    return link.experiment


def with_absolute_paths(table: Mapping[str, Any]) -> Keys:
    """The file that we write lies elsewhere."""
    table = {"folder": ".", **table} if "command" in table else table
    paths = {key: table[key] for key in PATH_KEYS if isinstance(table.get(key), str | os.PathLike)}
    return {**table, **{key: Path(path).expanduser().absolute() for key, path in paths.items()}}


class Experiment:
    def __init__(self, out: str | os.PathLike[str] | None = None, force: bool = False) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="zoba-"))
        self.remove = weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        self.out = self.folder / "results" if out is None else Path(out).expanduser().absolute()
        self.is_kept = out is not None
        self.record = None if force else self.out / "evaluations.csv"
        self.file: Keys = {}
        self.services: dict[str, Callable[[], Service]] = {}
        self.own_methods: dict[str, Method | Keys] = {}

    def _serve(self, name: str, service: Callable[[], Service]) -> Keys:
        self.services[name] = service
        return {"command": [HOST, name], "folder": Path.cwd(), "binary": True}

    def problem_table(self, problem: Problem | Attack | Mapping[str, Any]) -> Keys:
        if isinstance(problem, Mapping):
            kind = {"kind": "formula"} if "outer" in problem else {}
            return with_absolute_paths(kind | dict(problem))
        table, checksum, service = problem._stated(self.out if self.is_kept else self.folder, self.record)
        return with_absolute_paths(table | self._serve(f"problem {len(self.services)} {checksum}", service))

    def set_problem(self, problem: AnyProblem, allow_command: bool) -> None:
        if isinstance(problem, str | os.PathLike):
            self.file = printed([*(["--allow-command"] if allow_command else []), "--", os.fspath(problem)])
        elif isinstance(problem, Problem | Attack | Mapping):
            self.file = printed([problem.preset]) if isinstance(problem, Attack) else {}
            self.file["problem"] = self.file.get("problem", {}) | self.problem_table(problem)
        else:
            raise TypeError(f"a problem is a zoba.Problem, a preset's name, a file or a dict of keys, not {problem!r}")

    def _declare(self, method: Method) -> Keys:
        """Returns the keys of a run of it."""
        kind, knobs = type(method), declared_knobs(type(method))
        name = "python-" + re.sub(r"\W", "", kind.__name__)
        while name in self.own_methods:
            name += "-again"
        self.own_methods[name] = method
        served = f"{kind.__name__} {len(self.services)} {fingerprint(kind.start, kind.step)}"
        declaration = {
            "name": name,
            "summary": (kind.__doc__ or "").strip().split("\n")[0],
            "knobs": spelled({key: asdict(knob) for key, knob in knobs.items()}),
        }
        self.file.setdefault("method", []).append(declaration | self._serve(served, lambda: Steps(method)))
        settings = spelled({key: value for key, value in vars(method).items() if key in knobs})
        return {"name": kind.__name__, "method": name, **settings}

    def _run(self, given: AnyMethod, is_own: bool) -> Keys:
        keys = spelled(given) if isinstance(given, Mapping) else {"method": given}
        method = keys.pop("method", None)
        if isinstance(method, type) and issubclass(method, Method):
            method = method()
        if isinstance(method, Method):
            return self._declare(method) | keys
        if isinstance(method, Mapping):
            self.file.setdefault("method", []).append(with_absolute_paths(method))
            return {"method": method.get("name"), **keys}
        if not isinstance(method, str):
            raise TypeError(f"a method is a name, a subclass of zoba.Method, or a dict with `method`, not {given!r}")
        name = method.lower().replace("_", "-")
        for run in self.file.get("run", []):
            if isinstance(given, str) and run["name"] in (method, name):
                return dict(run)
        is_declared = any(each["name"] == method for each in self.file.get("method", []))
        needs_knobs = is_own and not set(keys) - {"name", "colour"} and name not in WITHOUT_KNOBS and not is_declared
        return {"method": method, **keys, **({"calibrate": True} if needs_knobs else {})}

    def set_methods(self, methods: Iterable[AnyMethod] | AnyMethod | None, calibrates: bool = True) -> None:
        """A bare name is the preset's run of that name, and on a problem of the user's own a calibrated run."""
        if methods is None:
            return
        is_own = self.file["problem"].get("kind") in OWN_KINDS if "problem" in self.file else calibrates
        listed: list[Any] = [methods] if isinstance(methods, str | type | Method | Mapping) else list(methods)
        runs = [self._run(method, is_own) for method in listed]
        taken = [run["name"] for run in runs if "name" in run]
        for place, run in enumerate(run for run in runs if "name" in run):
            if earlier := taken[:place].count(taken[place]):
                run["name"] = f"{run['name']}-{earlier + 1}"
        self.file["run"] = runs

    def set_keys(self, keywords: Mapping[str, Any]) -> None:
        """Those that do not stand at the top of a file are the problem's."""
        refuse_keywords(keywords)
        if misplaced := keywords.keys() & {"vectorized", "workers", "bounds", "integrality", "inner_solver"}:
            raise TypeError(f"`{misplaced.pop()}` belongs to your functions, so give it to `zoba.Problem`")
        for key, value in spelled(keywords).items():
            if key in TOP_KEYS or "problem" not in self.file:
                self.file[key] = value
            else:
                problem, key = self.file["problem"], "digit" if key == "class" else key
                self.file["problem"] = with_absolute_paths(problem | {key: value})

    def write(self) -> Path:
        path = self.folder / "from-python.toml"
        path.write_text("".join(f"{entry}\n" for entry in entries(self.file)), encoding="utf-8")
        return path

    def start(self, command: str, source: Path, flags: Sequence[object], progress: bool | None) -> Link:
        kept = [] if self.is_kept else ["--brief"]
        return Link([command, "--out", self.out, *kept, *flags, "--", source], self.services, progress)

    def runs_of(self, file: Keys) -> dict[str, Keys]:
        """The runs of a file that the program wrote, by name, in the form in which `race` takes them."""
        declared = {method["name"]: method for method in file.get("method", [])} | self.own_methods
        return {run["name"]: run | {"method": declared.get(run["method"], run["method"])} for run in file["run"]}
