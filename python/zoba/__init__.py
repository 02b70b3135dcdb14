"""Zeroth-order bilevel optimisation: minimise f(z*(x), x) over x, where z*(x) minimises g(z, x).

This package hands your functions to the `zoba` program, which has all the methods, and reads its results.
"""

from ._jobs import attack, bench, race, show, solve, sweep, tune
from ._link import Error
from ._method import Ask, Draw, Knob, Method
from ._problem import Attack, Problem
from ._results import Benchmark, Result, Results, Sweep
from ._window import Window

__all__ = [
    "Ask",
    "Attack",
    "Benchmark",
    "Draw",
    "Error",
    "Knob",
    "Method",
    "Problem",
    "Result",
    "Results",
    "Sweep",
    "Window",
    "attack",
    "bench",
    "race",
    "show",
    "solve",
    "sweep",
    "tune",
]
