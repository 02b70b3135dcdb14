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


for line in sys.stdin:
    request = json.loads(line)
    objective = inner if request["level"] == "inner" else outer
    points = zip(request["z"], request["x"], request["sample"], strict=True)
    print(json.dumps({"values": [float(objective(*point)) for point in points]}), flush=True)
