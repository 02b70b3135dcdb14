"""Problems whose values or scores come from Python."""

import hashlib
import math
import sys
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._answers import as_numbers, one_for_each, require_arguments
from ._constraints import Level
from ._link import Array, Keys, Service
from ._scipy import refuse_keywords
from ._solver import Solver, recorded_z
from ._toml import spelled
from ._workers import Workers

CONSTRAINT_KEYS = ["inner_constraints", "outer_constraints"]


def fingerprint(*functions: object) -> str:
    """Of their code, so that saved answers are not taken for those of an edited function."""

    def parts(code: CodeType) -> list[object]:
        constants = [parts(each) if isinstance(each, CodeType) else each for each in code.co_consts]
        return [code.co_code, code.co_names, [each for each in constants if not isinstance(each, frozenset)]]

    codes = [getattr(function, "__code__", None) for function in functions]
    return hashlib.sha256(repr([code and parts(code) for code in codes]).encode()).hexdigest()[:12]


def limit(value: Any, open_side: float) -> Any:
    if value is None or np.ndim(value) == 0:
        return value
    return [open_side if each is None else each for each in value]


def ends_of(bounds: Any, size: int) -> list[Any]:
    """The lower and the upper limits in SciPy's `bounds`."""
    if hasattr(bounds, "lb"):
        ends = [np.ravel(bounds.lb), np.ravel(bounds.ub)]
    else:
        pairs = list(bounds) if np.iterable(bounds) else [bounds]
        if any(np.shape(pair) != (2,) for pair in pairs):
            raise ValueError("`bounds` must have a (min, max) pair for each coordinate of x, or be SciPy's `Bounds`")
        ends = [np.array([pair[side] for pair in pairs]) for side in (0, 1)]
    if len(ends[0]) not in (1, size):
        raise ValueError(f"`bounds` has {len(ends[0])} entries, but x has {size} coordinates")
    return [end[0] if len(end) == 1 else end for end in ends]


class Problem:
    """Minimise `outer(z, x)` over x, where z minimises `inner(z, x)`. Both get NumPy arrays.

    Keywords are the keys of an experiment file's `[problem]`, such as `x_min` or `least`. Besides:

    - With `inner_samples` or `outer_samples`, that function takes the sample's number as a third argument.
    - With `vectorized`, each argument has a row for each point, and the function returns a number for each.
    - `inner_constraints` and `outer_constraints` are lists. An entry is a function of (z, x) that must be at least
      zero, or SciPy's dict or `NonlinearConstraint` with such a function. A `LinearConstraint` acts on its level's
      own variable, or on z followed by x. `bounds` are SciPy's, for x.
    - `inner_solver` is your own way to z. It is called with x and with its last answer, or else `z0` or None. It
      returns z, or None or NaN where it fails. `inner` and `z0` are then optional.
    - `maximize` is "outer", "inner" or "both". `integrality` is SciPy's, for x.
    - `workers` is any executor of `concurrent.futures`, or a Dask client.
    """

    def __init__(
        self,
        outer: Callable[..., Any],
        inner: Callable[..., Any] | None = None,
        x0: ArrayLike | None = None,
        z0: ArrayLike | None = None,
        *,
        inner_solver: Callable[..., Any] | None = None,
        integrality: ArrayLike | None = None,
        vectorized: bool = False,
        workers: Any = None,
        bounds: Any = None,
        **keys: Any,
    ) -> None:
        refuse_keywords(keys)
        if x0 is None or (inner_solver is None and (inner is None or z0 is None)):
            raise TypeError("a problem needs `outer` and the start `x0`, with `inner` and `z0` or with `inner_solver`")
        self.functions: dict[str, Callable[..., Any]] = {"outer": outer} | ({} if inner is None else {"inner": inner})
        for name, function in self.functions.items():
            if not callable(function):
                raise TypeError(f"`{name}` must be a function of (z, x), not {function!r}")
            has_samples = keys.get(f"{name}_samples") is not None
            require_arguments(function, f"`{name}`", ["z", "x", "sample"] if has_samples else ["z", "x"])
        self.vectorized = vectorized
        self.workers = workers
        self.keys = {key: value for key, value in spelled(keys).items() if value is not None}
        for letter, size, start in [("x", "d", x0), ("z", "p", z0)]:
            if start is not None:
                point = np.asarray(start, float)
                if point.ndim > 1:
                    raise ValueError(f"`{letter}0` must be a number or a flat list, not of shape {point.shape}")
                self.keys.setdefault(size, point.size)
                self.keys[f"{letter}0"] = point.copy()
            for key, open_side in [(f"{letter}_min", -np.inf), (f"{letter}_max", np.inf)]:
                self.keys[key] = limit(self.keys.get(key), open_side)
        if bounds is not None:
            low, high = ends_of(bounds, self.keys["d"])
            self._narrow("x_min", limit(low, -np.inf), np.maximum)
            self._narrow("x_max", limit(high, np.inf), np.minimum)
        for key in CONSTRAINT_KEYS:
            if given := self.keys.pop(key, None):
                self.functions[key] = Level(given, key, vectorized)
        if integrality is not None:
            self._make_whole(integrality)
        self.inner_solver = inner_solver
        if inner_solver is not None:
            Solver.check(inner_solver)
            self.keys |= {"inner_solver": True, "inner": inner is not None}
        if inner is None and "inner_samples" in self.keys:
            raise TypeError("`inner_samples` needs `inner`; `inner_solver` takes no sample")

    def _make_whole(self, integrality: ArrayLike) -> None:
        flags, size = np.ravel(integrality), self.keys["d"]
        if "integer" in self.keys:
            raise TypeError("give `integrality` or `integer`, not both")
        if flags.size not in (1, size) or not np.isin(flags, [0, 1]).all():
            raise ValueError(f"`integrality` must be True or False for each of the {size} coordinates of x")
        is_whole = np.broadcast_to(flags.astype(bool), size)
        self.keys["integer"] = [f"x{index + 1}" for index in np.flatnonzero(is_whole)]

    def _narrow(self, key: str, end: Any, tighter: np.ufunc) -> None:
        """Where `bounds` and a key both limit x, both hold."""
        if end is not None:
            self.keys[key] = end if self.keys[key] is None else tighter(self.keys[key], end)

    def _start(self, letter: str, size: int) -> Array:
        """As the program will have it."""
        point = np.broadcast_to(self.keys.get(f"{letter}0", 0.0), size)
        low, high = (self.keys[f"{letter}_{end}"] for end in ["min", "max"])
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        start: Array = np.array(np.clip(point, low, high), float)
        if letter == "x":
            rounded = np.clip(np.trunc(point + np.copysign(0.5, point)), np.ceil(low), np.floor(high)) + 0.0
            np.copyto(start, rounded, where=self._is_whole())
        return start

    def _is_whole(self) -> list[bool]:
        """For each coordinate of x."""
        listed, names = (np.ravel(self.keys.get(key, [])).tolist() for key in ["integer", "x_names"])
        spellings = ({"x", f"x{index + 1}", *names[index : index + 1]} for index in range(self.keys["d"]))
        return [not each.isdisjoint(listed) for each in spellings]

    def _stated(self, _folder: Path, record: Path | None) -> tuple[Keys, str, Callable[[], Service]]:
        """Its table in a file, its name for the program, and what serves it. `record` may hold earlier answers."""
        table, columns, known = {"kind": "command", **self.keys}, {}, {}
        levels = {key: level for key, level in self.functions.items() if isinstance(level, Level)}
        x, z, solver = self._start("x", table["d"]), None, None
        if self.inner_solver is not None:
            solver = Solver(self.inner_solver, self._start("z", table["p"]) if "z0" in table else None)
            # The size of z, and the number of constraints, show only in an answer.
            if "p" not in table or levels:
                z = recorded_z(record) if record else None
                z = solver.solve_first(x, table.get("p")) if z is None else z
                if z is not None:
                    table.setdefault("p", z.size)
                elif "p" not in table:
                    raise ValueError("`inner_solver` failed at `x0`, so the size of z is unknown; give `z0` or `p`")
        for key, level in levels.items():
            z = self._start("z", table["p"]) if z is None or not np.isfinite(z).all() else z
            columns[key], table[key], known[key, z.tobytes(), x.tobytes()] = level.measure(z, x)
        functions = [*self.functions.values(), *filter(None, [self.inner_solver])]
        return table, fingerprint(*functions), lambda: Values(self, columns, known, solver)


class Values(Service):
    def __init__(
        self,
        problem: Problem,
        columns: dict[str, list[int]],
        known: dict[tuple[str, bytes, bytes], Array],
        solver: Solver | None,
    ) -> None:
        self.solver = solver
        self.problem = problem
        self.columns = columns
        # The call that showed the constraints' number stands in for the program's first, so `calls` stays true.
        self.known = known
        self.workers = None if problem.workers is None else Workers(problem.workers)

    def answer(self, talk: int, request: Keys, body: NDArray[np.uint8]) -> Keys:
        level, count, p, d = (request[key] for key in ["level", "count", "p", "d"])
        numbers = body.view("<f8")
        z, x = numbers[: count * p].reshape(count, p), numbers[count * p : count * (p + d)].reshape(count, d)
        if level == "inner_solver" and self.solver:
            return {"values": self.solver.solve(x, z[0].copy() if request["warm"] else None, p, self.workers)}
        if level in self.columns:
            known = self.known.pop((level, z.tobytes(), x.tobytes()), None) if self.known else None
            rows = np.concatenate(self.call(level, [z, x]), axis=None) if known is None else known
            return {"values": rows.reshape(count, -1)[:, self.columns[level]].tolist()}
        samples = [numbers[count * (p + d) :].view("<i8")] if f"{level}_samples" in self.problem.keys else []
        answers = self.call(level, [z, x, *samples])
        if not self.problem.vectorized:
            return {"values": [self.number(answer, level) for answer in answers]}
        who, parts = f"`{level}`", np.array_split(z, len(answers))
        values = [
            one_for_each(as_numbers(each, who), len(part), who) for each, part in zip(answers, parts, strict=True)
        ]
        return {"values": np.concatenate(values).tolist()}

    @staticmethod
    def number(answer: Any, level: str) -> float:
        if isinstance(answer, float):
            return answer
        return float(one_for_each(as_numbers(answer, f"`{level}`"), 1, f"`{level}`")[0])

    def call(self, level: str, arrays: list[NDArray[Any]]) -> list[Any]:
        function = self.problem.functions[level]
        if not self.problem.vectorized:
            calls = list(zip(*arrays[:2], *(samples.tolist() for samples in arrays[2:]), strict=True))
        elif self.workers is None:
            return [function(*arrays)]
        else:
            parts = min(self.workers.count(), len(arrays[0]))
            calls = list(zip(*(np.array_split(array, parts) for array in arrays), strict=True))
        return self.workers.call(function, calls) if self.workers else [function(*each) for each in calls]

    def close(self) -> None:
        if self.workers:
            self.workers.close()


class Attack:
    """One perturbation that fools `classify`, which takes a batch of images and returns a row of scores for each.

    `images` are bytes, or floats from 0 to 1. `classify` gets them in the same layout, as float32 from 0 to 1 unless
    you give `mean` and `std`. A PyTorch module gets them as a tensor on its own device. With `basis="strokes"` this is the
    preset `attack-strokes`, with `epsilon` it is `attack-bounded`, and else `attack-pixels`. Other keywords are the keys of
    its `[problem]`.
    """

    def __init__(self, classify: Callable[..., Any], images: Any, labels: Any = None, **keys: Any) -> None:
        if not callable(classify):
            raise TypeError(f"`classify` must be a function of a batch of images, not {classify!r}")
        self.classify = classify
        self.data = {"images": images, "labels": labels}
        self.keys = {"mean": 0, "std": 1, **spelled(keys)}
        if "class" in self.keys:
            self.keys["digit"] = self.keys.pop("class")
        if str(self.keys.get("basis")).lower() == "strokes":
            self.preset = "attack-strokes"
        else:
            self.preset = "attack-pixels" if self.keys.get("epsilon") is None else "attack-bounded"

    def _stated(self, folder: Path, _record: Path | None) -> tuple[Keys, str, Callable[[], Service]]:
        table = dict(self.keys)
        for key, data in self.data.items():
            table[key] = data
            if data is not None and not isinstance(data, str | Path):
                table[key] = folder / f"python-{key}.npy"
                folder.mkdir(parents=True, exist_ok=True)
                np.save(table[key], data.detach().cpu() if hasattr(data, "detach") else data, allow_pickle=False)
        return table, fingerprint(self.classify), lambda: Scores(self.classify, self._image_sides())

    def _image_sides(self) -> tuple[int, ...] | None:
        """Those of one image as it was given, unless `layout` asks for others."""
        images = self.data["images"]
        return None if isinstance(images, str | Path) or self.keys.get("layout") else tuple(np.shape(images)[1:])


class Scores(Service):
    def __init__(self, classify: Callable[..., Any], sides: tuple[int, ...] | None) -> None:
        self.classify = classify
        self.sides = sides

    def answer(self, talk: int, request: Keys, body: NDArray[np.uint8]) -> Keys:
        images = body.view("<f4").reshape(request["shape"])
        if self.sides and math.prod(self.sides) == images[0].size:
            images = images.reshape(-1, *self.sides)
        torch = sys.modules.get("torch")
        if torch is not None and isinstance(self.classify, torch.nn.Module):
            if self.classify.training:
                raise ValueError("the model is in training mode, where its scores depend on the batch; call its eval()")
            with torch.no_grad():
                weights = next(self.classify.parameters(), torch.zeros(0))
                answer = self.classify(torch.from_numpy(images).to(weights))
        else:
            answer = self.classify(images)
        scores = as_numbers(getattr(answer, "logits", answer), "`classify`")
        if scores.shape[:1] != images.shape[:1]:
            raise ValueError(f"`classify` must return a row for each of {len(images)} images, not shape {scores.shape}")
        return {"scores": scores.reshape(len(images), -1).tolist()}
