"""Constraints in the forms that `scipy.optimize` takes."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._answers import as_numbers, has_truth_value, require_arguments
from ._link import Array


class Linear:
    """A `LinearConstraint`'s product. Its matrix acts on the level's own variable, or on z followed by x."""

    def __init__(self, matrix: Any, is_inner: bool, who: str) -> None:
        self.matrix, self.is_inner, self.who = matrix, is_inner, who

    def __call__(self, z: Array, x: Array) -> Array:
        own, columns = z if self.is_inner else x, self.matrix.shape[1]
        point = own if own.shape[-1] == columns else np.concatenate([z, x], axis=-1)
        if point.shape[-1] != columns:
            raise ValueError(
                f"the matrix of {self.who} has {columns} columns, but needs {own.shape[-1]} for "
                f"{'z' if self.is_inner else 'x'}, or {point.shape[-1]} for z followed by x"
            )
        return np.asarray(self.matrix @ point.T).T


class Constraint:
    """`low <= function(z, x) <= high`, where the function may give several numbers."""

    def __init__(self, given: Any, key: str, place: int) -> None:
        self.who = f"`{key}[{place}]`"
        function, self.low, self.high, self.arguments = given, 0.0, np.inf, ()
        jacobian = getattr(given, "jac", None)
        if isinstance(given, Mapping):
            kind = str(given.get("type")).lower()
            if kind not in ("ineq", "eq"):
                raise ValueError(f"the `type` of {self.who} must be 'ineq' or 'eq'")
            if unknown := given.keys() - {"type", "fun", "args", "jac"}:
                raise ValueError(f"{self.who} has the key {unknown.pop()!r}, but takes only 'type', 'fun' and 'args'")
            function, self.arguments = given.get("fun"), tuple(given.get("args", ()))
            self.high = 0.0 if kind == "eq" else np.inf
            jacobian = given.get("jac")
        elif hasattr(given, "lb") and hasattr(given, "A"):
            function, self.low, self.high = Linear(given.A, key == "inner_constraints", self.who), given.lb, given.ub
        elif hasattr(given, "fun"):
            function, self.low, self.high = given.fun, given.lb, given.ub
        if not callable(function):
            raise TypeError(f"{self.who} must be a function of (z, x) that is at least zero, not {given!r}")
        if np.any(getattr(given, "keep_feasible", False)):
            raise ValueError(f"{self.who} has `keep_feasible`, but only bounds are kept at every point that is tried")
        if callable(jacobian):
            warnings.warn(f"the `jac` of {self.who} is not used, since the methods use only values", stacklevel=2)
        require_arguments(function, self.who, ["z", "x", *["one of `args`"] * len(self.arguments)])
        self.function: Callable[..., Any] = function
        name = getattr(function, "__name__", "")
        self.name = name if name.isidentifier() else f"{key}[{place}]"
        # The first call shows how many numbers it gives, and whether a batch has a column for each point, as in SciPy.
        self.width: int | None = None
        self.has_columns = False

    def __call__(self, z: Array, x: Array) -> Array:
        """For a batch, there is a row for each point."""
        answer = self.function(z.copy(), x.copy(), *self.arguments)
        if has_truth_value(answer):
            raise TypeError(
                f"{self.who} returned True or False, but must return a number that says by how much it holds; "
                "for `a <= b`, return `b - a`"
            )
        values = as_numbers(answer, self.who)
        if self.width is None:
            self.width, self.has_columns = values.size, values.size > 1 and values.shape == (values.size, 1)
        if z.ndim == 1:
            if values.size != self.width:
                raise ValueError(f"{self.who} returned {values.size} numbers, and {self.width} before")
            return values.ravel()
        rows, shape = values.T if self.has_columns else values, (len(z), self.width)
        if rows.squeeze().shape != tuple(side for side in shape if side != 1):
            expected = shape[::-1] if self.has_columns else shape
            raise ValueError(f"{self.who} must return shape {expected} for {len(z)} points, not {values.shape}")
        return rows.reshape(shape)

    def rows(self, width: int) -> list[tuple[int, str]]:
        """Each comparison as a file states it, with the place of the number that it compares."""
        limits = [np.asarray(limit, float) for limit in (self.low, self.high)]
        if any(limit.size not in (1, width) or np.isnan(limit).any() for limit in limits):
            raise ValueError(f"`lb` and `ub` of {self.who} must each be one number, or one for each of its {width}")
        rows = []
        lows, highs = (np.broadcast_to(limit.ravel(), width).tolist() for limit in limits)
        for place, (low, high) in enumerate(zip(lows, highs, strict=True)):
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

    def __call__(self, z: Array, x: Array) -> Array:
        return np.concatenate([constraint(z, x) for constraint in self.constraints], axis=-1)

    def measure(self, z: Array, x: Array) -> tuple[list[int], list[str], Array]:
        """Only a call shows how many numbers there are. Returns each comparison's column and text, and the numbers."""
        start = (z[None], x[None]) if self.vectorized else (z, x)
        parts = [constraint(*start) for constraint in self.constraints]
        columns, texts, first = [], [], 0
        for constraint, part in zip(self.constraints, parts, strict=True):
            for place, text in constraint.rows(part.size):
                columns.append(first + place)
                texts.append(text)
            first += part.size
        return columns, texts, np.concatenate(parts, axis=None)
