"""A method of your own."""

import base64
import copy
import functools
import json
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _memory
from ._link import Array, Keys, Service
from ._toml import spelled


@dataclass(frozen=True)
class Knob:
    """A knob with the ends of its slider, which also limit `tune`, and a line of help."""

    default: float
    range: tuple[float, float] | None = None
    help: str | None = None


class Draw(NamedTuple):
    """Gaussian directions of shape (b, l, p) and (b, l, d), and the samples of g and f, each of shape (b, 1)."""

    w: Array
    u: Array
    inner_sample: NDArray[np.int64]
    outer_sample: NDArray[np.int64]


def encoded(numbers: ArrayLike) -> str:
    return base64.b64encode(np.asarray(numbers, "<f8").tobytes()).decode()


def decoded(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8").copy()


class Ask:
    """What a method can ask for in one step."""

    def __init__(self, opening: Keys, sizes: tuple[int, int], exchange: Callable[[Keys], Keys]) -> None:
        self.number: int = opening["number"]
        """The steps before this one."""
        self.inner_samples: int = opening["inner_samples"]
        self.outer_samples: int = opening["outer_samples"]
        self._seed: int = opening["seed"]
        self._sizes = sizes
        self._exchange = exchange

    @functools.cached_property
    def random(self) -> np.random.Generator:
        """For random numbers of your own. It differs between steps, and is the same in a replay."""
        return np.random.default_rng(self._seed)

    def draw(self, b: int, l: int = 1) -> Draw:
        """The b samples, with l directions each, that our methods get in the step of this number."""
        drawn = self._exchange({"draw": [int(b), int(l)]})
        w, u = (decoded(drawn[key]).reshape(b, l, size) for key, size in zip("wu", self._sizes, strict=True))
        return Draw(w, u, np.array(drawn["inner"]).reshape(b, 1), np.array(drawn["outer"]).reshape(b, 1))

    def inner(self, z: ArrayLike, x: ArrayLike, sample: ArrayLike = 0) -> Array:
        """g at one batch of points. The last axis of z and x is a point, and the other axes broadcast with `sample`."""
        return self._values("inner", z, x, sample)

    def outer(self, z: ArrayLike, x: ArrayLike, sample: ArrayLike = 0) -> Array:
        """f, likewise."""
        return self._values("outer", z, x, sample)

    def _values(self, level: str, z: ArrayLike, x: ArrayLike, sample: ArrayLike) -> Array:
        points = {"z": np.asarray(z), "x": np.asarray(x)}
        for (letter, point), size in zip(points.items(), self._sizes, strict=True):
            if point.shape[-1:] != (size,):
                raise ValueError(f"the last axis of {letter} must have {size} numbers, but its shape is {point.shape}")
        shape = np.broadcast_shapes(points["z"].shape[:-1], points["x"].shape[:-1], np.shape(sample))
        request = {key: encoded(np.broadcast_to(point, (*shape, point.shape[-1]))) for key, point in points.items()}
        answer = self._exchange({"ask": level, "sample": encoded(np.broadcast_to(sample, shape)), **request})
        return decoded(answer["values"]).reshape(shape)


class Method:
    """Subclass it, and write `step`.

    Each public class attribute that is a number, a bool or a `Knob` is a knob, and a whole number makes it a count.
    `MyMethod(rho=0.1)` sets one for a run. What you put on `self` in `start` and `step` is saved with the run, and
    `self.v` shows as v. Keep no state anywhere else, since a run is rewound by taking its steps again.
    """

    def __init__(self, **knobs: Any) -> None:
        names = {name.removesuffix("_"): name for name in declared_knobs(type(self))}
        for name, value in spelled(knobs).items():
            if name not in names:
                raise TypeError(f"{type(self).__name__} has no knob `{name}`; it has {', '.join(names) or 'none'}")
            setattr(self, names[name], value)

    def start(self, z: Array, x: Array) -> None:
        """Called before the first step."""

    def step(self, z: Array, x: Array, ask: Ask) -> tuple[Array, Array]:
        """Returns the next z and x, which are then cut back to the bounds."""
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, z, x, ask)")


def declared_knobs(kind: type[Method]) -> dict[str, Knob]:
    attributes = {name: value for base in reversed(kind.__mro__) for name, value in vars(base).items()}
    return {
        name: value if isinstance(value, Knob) else Knob(value)
        for name, value in attributes.items()
        if isinstance(value, int | float | Knob) and not name.startswith("_")
    }


def take_step(prototype: Method, opening: Keys, exchange: Callable[[Keys], Keys]) -> Keys:
    """On a copy, so that all runs and replays can share one object."""
    z, x = decoded(opening["z"]), decoded(opening["x"])
    method, sizes = copy.copy(prototype), (len(z), len(x))
    knobs = {name: opening["knobs"][name.removesuffix("_")] for name in declared_knobs(type(method))}
    functions = {name: value for name, value in vars(method).items() if callable(value)}
    if opening["note"]:
        method.__dict__ = functions | _memory.unpack(json.loads(opening["note"]), decoded(opening["memory"])) | knobs
    else:
        method.__dict__ = copy.deepcopy({name: value for name, value in vars(method).items() if name not in functions})
        vars(method).update(functions | knobs)
        method.start(z.copy(), x.copy())
    found: Any = method.step(z, x, Ask(opening, sizes, exchange))

    title = type(method).__name__
    if not (isinstance(found, tuple | list) and tuple(np.size(each) for each in found) == sizes):
        raise ValueError(f"{title}.step must return z and x, with {sizes[0]} and {sizes[1]} numbers")
    numbers: list[Array] = [np.zeros(0)]
    outline = {}
    for name, value in vars(method).items():
        if name in knobs and value != knobs[name]:
            raise ValueError(f"{title}.step has changed its knob `{name}`; keep what changes in another attribute")
        if name not in knobs and (name not in functions or functions[name] is not value):
            outline[name] = _memory.pack(value, numbers, name)
    last = {"z": encoded(found[0]), "x": encoded(found[1])}
    if isinstance(v := vars(method).get("v"), np.ndarray) and v.size == sizes[0]:
        last["v"] = encoded(v)
    return last | {"memory": encoded(np.concatenate(numbers)), "note": json.dumps(outline)}


class Abandoned(BaseException):
    """Ends a step that is no longer wanted."""


class Steps(Service):
    """Each step has a thread, so that it can wait for its values while we serve the very functions that give them."""

    def __init__(self, prototype: Method) -> None:
        self.prototype = prototype
        self.waiting: dict[int, queue.SimpleQueue[Keys | None]] = {}
        self.said: queue.SimpleQueue[Keys | BaseException] = queue.SimpleQueue()

    def answer(self, talk: int, request: Keys, body: NDArray[np.uint8]) -> Keys:
        if talk in self.waiting:
            self.waiting[talk].put(request)
        else:
            self.waiting[talk] = queue.SimpleQueue()
            threading.Thread(target=self.work, args=(request, self.waiting[talk]), daemon=True).start()
        said = self.said.get()
        if isinstance(said, BaseException):
            raise said
        if "note" in said:
            del self.waiting[talk]
        return {"step": said}

    def work(self, opening: Keys, answers: queue.SimpleQueue[Keys | None]) -> None:
        def exchange(request: Keys) -> Keys:
            self.said.put(request)
            if (answer := answers.get()) is None:
                raise Abandoned
            return answer

        try:
            self.said.put(take_step(self.prototype, opening, exchange))
        except Abandoned:
            pass
        except BaseException as error:  # noqa: BLE001 (the serving thread raises it)
            self.said.put(error)

    def forget(self, talk: int) -> None:
        if answers := self.waiting.pop(talk, None):
            answers.put(None)

    def close(self) -> None:
        for talk in list(self.waiting):
            self.forget(talk)
