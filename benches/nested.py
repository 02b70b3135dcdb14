"""What a user would write in place of zoba: warm-started BFGS on g, inside a SciPy search over x."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Array = NDArray[np.float64]
Problem = dict[str, Any]
TOLERANCE = 1e-3
MOST_EVALUATIONS = 2_000_000


class Ended(Exception):
    """x is within the tolerance, or the evaluations have run out."""


def error(problem: Problem, x: Array) -> float:
    """The distance of x from the answer, over that of the start."""
    answer = np.array(problem["answer"])
    return float(np.linalg.norm(x - answer) / np.linalg.norm(problem["x0"] - answer))


def objective(formula: str) -> Callable[[Array, Array], float]:
    """Our own benchmarks' formulas are Python but for the power sign."""
    code = compile(formula.strip().replace("^", "**"), "formula", "eval")

    def value(z: Array, x: Array) -> float:
        named = [("z", z), ("x", x)]
        names = {f"{letter}{index}": entry for letter, point in named for index, entry in enumerate(point.tolist(), 1)}
        try:
            return float(eval(code, vars(math), names))
        except (ValueError, TypeError, ArithmeticError):
            return math.inf

    return value


def attempt(problem: Problem, method: str) -> int | None:
    outer = objective(problem["outer"])
    inner = objective(problem["inner"])
    z = np.array(problem["z0"], dtype=float)
    spent = 0
    reached = None

    def counted_inner(z: Array, x: Array) -> float:
        nonlocal spent
        spent += 1
        return inner(z, x)

    def psi(x: Array) -> float:
        nonlocal z, spent, reached
        if error(problem, x) <= TOLERANCE:
            reached = spent
        if reached or spent > MOST_EVALUATIONS:
            raise Ended
        z = minimize(counted_inner, z, args=(x,), method="BFGS", jac="3-point", tol=1e-8).x
        spent += 1
        return outer(z, x)

    # Differences in x must be far longer than the inner solver's error.
    options = {"eps": 1e-5} if method == "BFGS" else {}
    try:
        with warnings.catch_warnings(action="ignore"):
            minimize(psi, np.array(problem["x0"], dtype=float), method=method, tol=1e-10, options=options)
    except Ended:
        pass
    return reached


def evaluations(problem: Problem) -> int | None:
    """Those of f and g until an x within the tolerance is first tried, by the better outer method.

    That favours SciPy, which is stopped by knowing the answer while `auto` must stop by itself.
    """
    return min(filter(None, (attempt(problem, method) for method in ["COBYQA", "BFGS"])), default=None)
