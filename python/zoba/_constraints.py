"""Constraints in the forms that `scipy.optimize` takes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._link import Array


class Constraint:
    """`low <= function(z, x) <= high`, where the function may give several numbers."""

    def __init__(self, given: Any, key: str, place: int) -> None:
        function, self.low, self.high, self.arguments = given, 0.0, np.inf, ()
        if isinstance(given, Mapping):
            if given.get("type") not in ("ineq", "eq"):
                raise ValueError(f"the `type` of an entry of `{key}` must be 'ineq' or 'eq'")
            function, self.arguments = given.get("fun"), tuple(given.get("args", ()))
            self.high = 0.0 if given["type"] == "eq" else np.inf
        elif hasattr(given, "fun"):
            function, self.low, self.high = given.fun, given.lb, given.ub
        if not callable(function):
            raise TypeError(f"an entry of `{key}` must be a function of (z, x) that is at least zero, not {given!r}")
        self.function: Callable[..., Any] = function
        name = getattr(function, "__name__", "")
        self.name = name if name.isidentifier() else f"{key}[{place}]"

    def rows(self, width: int) -> list[tuple[int, str]]:
        """Each comparison as a file states it, with the place of the number that it compares."""
        rows = []
        limits = [np.broadcast_to(np.asarray(limit, float), width).tolist() for limit in (self.low, self.high)]
        for place, (low, high) in enumerate(zip(*limits, strict=True)):
            name = self.name if width == 1 else f"{self.name}[{place}]"
            sides = [("=", low)] if low == high else [(">=", low), ("<=", high)]
            rows += [(place, f"{name} {sign} {limit:.17g}") for sign, limit in sides if np.isfinite(limit)]
        return rows


class Level:
    """All constraints of one level, as one function."""

    def __init__(self, given: Any, key: str, vectorized: bool) -> None:
        listed = given if isinstance(given, list | tuple) else [given]
        self.constraints = [Constraint(each, key, place) for place, each in enumerate(listed)]
        self.vectorized = vectorized

    def parts(self, z: Array, x: Array) -> list[Array]:
        shape = (len(z), -1) if self.vectorized else (-1,)
        answers = (each.function(z.copy(), x.copy(), *each.arguments) for each in self.constraints)
        return [np.asarray(answer, float).reshape(shape) for answer in answers]

    def __call__(self, z: Array, x: Array) -> Array:
        return np.concatenate(self.parts(z, x), axis=-1)

    def measure(self, z: Array, x: Array) -> tuple[list[int], list[str], Array]:
        """Only a call shows how many numbers there are. Returns each comparison's column and text, and the numbers."""
        parts = self.parts(z[None], x[None]) if self.vectorized else self.parts(z, x)
        columns, texts, first = [], [], 0
        for constraint, part in zip(self.constraints, parts, strict=True):
            for place, text in constraint.rows(part.size):
                columns.append(first + place)
                texts.append(text)
            first += part.size
        return columns, texts, np.concatenate(parts, axis=None)
