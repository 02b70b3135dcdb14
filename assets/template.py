"""A bilevel problem for zoba. Put your own f and g in the two functions below.

zoba minimises the mean of f over x, at the z that minimises the mean of g.
Return float("nan") where a value cannot be computed. Anything that you print is passed on as a log.
"""

import json
import sys


def outer(z: list[float], x: list[float], sample: int) -> float:
    """f(z, x). Draw any noise from `sample`, so that the same arguments give the same value."""
    return sum(value**2 for value in x) + sum(value**2 for value in z)


def inner(z: list[float], x: list[float], sample: int) -> float:
    """g(z, x)."""
    return sum((x[index % len(x)] + value - 1) ** 2 for index, value in enumerate(z))


def outer_constraints(z: list[float], x: list[float], sample: int) -> list[float]:
    """One number for each outer constraint that you have named, in that order. Without any it is never called."""
    return [sum(x)]


def inner_constraints(z: list[float], x: list[float], sample: int) -> list[float]:
    """Likewise for the inner ones."""
    return [sum(z) - sum(x)]


LEVELS = {function.__name__: function for function in [outer, inner, outer_constraints, inner_constraints]}

for line in sys.stdin:
    request = json.loads(line)
    points = zip(request["z"], request["x"], request["sample"], strict=True)
    values = [LEVELS[request["level"]](*point) for point in points]
    print(json.dumps({"values": values}, default=lambda numbers: numbers.tolist()), flush=True)
