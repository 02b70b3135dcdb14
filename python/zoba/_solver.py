"""The user's own solver for the inner problem."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ._answers import as_numbers, require_arguments
from ._link import Array
from ._workers import Workers

WHO = "`inner_solver`"


def as_z(answer: Any, p: int | None) -> Array | None:
    """None where the solver has failed, which it says by None or NaN."""
    if answer is None:
        return None
    z = np.atleast_1d(as_numbers(answer, WHO))
    if z.ndim > 1 or z.size == 0:
        raise ValueError(f"{WHO} must return z as a flat list, not of shape {z.shape}; `ravel` makes one")
    if not np.isfinite(z).all():
        return None
    if p is not None and z.size != p:
        raise ValueError(f"{WHO} returned {z.size} numbers, but z has {p}")
    return z.copy()


def recorded_z(record: Path) -> Array | None:
    """The first answer of an earlier call, so that going on needs no solve to learn the size of z."""
    if not record.is_file():
        return None
    with record.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        for row in csv.DictReader(file):
            # A kill may have cut the line short.
            if row.get("sample") == "solve" and None not in row.values():
                return np.array([float(cell) for column, cell in row.items() if column.startswith("z")])
    return None


class Solver:
    """Calls a function `(x, z) -> z`, where the z that it gets is its last answer, or `z0`, or None."""

    def __init__(self, function: Callable[..., Any], z0: Array | None) -> None:
        self.function = function
        self.last = z0
        self.has_answered = False
        self.first: tuple[bytes, Array | None] | None = None
        """The solve that showed the size of z stands in for the program's first, so `solves` stays true."""

    @staticmethod
    def check(function: object) -> None:
        if not callable(function):
            raise TypeError(f"{WHO} must be a function of (x, z) that returns z, not {function!r}")
        require_arguments(function, WHO, ["x", "z"])

    def _arguments(self, x: Array) -> tuple[Array, Array | None]:
        """Copies, since a solver may work in place."""
        return x.copy(), None if self.last is None else self.last.copy()

    def _keep(self, z: Array | None) -> Array | None:
        if z is not None:
            self.last, self.has_answered = z, True
        return z

    def solve_first(self, x: Array, p: int | None) -> Array | None:
        self.first = (x.tobytes(), self._keep(as_z(self.function(*self._arguments(x)), p)))
        return self.first[1]

    def solve(self, xs: Array, warm: Array | None, p: int, workers: Workers | None) -> list[list[float] | None]:
        """`warm` is the last answer that the program knows, which may be from before an interruption."""
        first, self.first = self.first, None
        if warm is not None and not self.has_answered:
            self.last = warm
        if first is not None and first[0] == xs.tobytes():
            answers = [first[1]]
        elif workers is None:
            answers = [self._keep(as_z(self.function(*self._arguments(x)), p)) for x in xs]
        else:
            answers = [self._keep(as_z(z, p)) for z in workers.call(self.function, list(map(self._arguments, xs)))]
        return [None if z is None else z.tolist() for z in answers]
