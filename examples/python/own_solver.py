"""Tolls on a small road network, with the equilibrium from a solver that exists already."""

import numpy as np
from numpy.typing import NDArray

import zoba

Array = NDArray[np.float64]

# Braess's network: two routes over two roads each, and a third that takes the shortcut between them.
ROUTES = np.array([[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [1, 0, 0, 1, 1]], float)
FREE_TIMES = np.array([1.0, 45, 50, 1, 2])
CONGESTION = np.array([10.0, 1, 1, 9, 1])
DRIVERS = 5.0
TOLLED = [0, 4]


def times(on_routes: Array) -> Array:
    of_roads: Array = FREE_TIMES + CONGESTION * (on_routes @ ROUTES)
    return of_roads


def equilibrium(tolls: Array, last: Array | None) -> Array:
    """Moves drivers from the dearest route in use to the cheapest, until nobody gains by changing."""
    on_routes = np.full(len(ROUTES), DRIVERS / len(ROUTES)) if last is None else last
    for _ in range(1000):
        costs = ROUTES @ times(on_routes) + ROUTES[:, TOLLED] @ tolls
        cheapest, dearest = np.argmin(costs), np.argmax(costs * (on_routes > 0))
        if costs[dearest] - costs[cheapest] < 1e-8:
            break
        steepness = np.abs(ROUTES[cheapest] - ROUTES[dearest]) @ CONGESTION
        moved = min(on_routes[dearest], (costs[dearest] - costs[cheapest]) / steepness)
        on_routes[[cheapest, dearest]] += [moved, -moved]
    return on_routes


def social_cost(on_routes: Array, tolls: Array) -> float:
    """All travel time, and a little for the unpopularity of tolls."""
    return float((on_routes @ ROUTES) @ times(on_routes) + 0.02 * tolls @ tolls)


if __name__ == "__main__":
    found = zoba.solve(
        social_cost,
        x0=[0, 0],
        inner_solver=equilibrium,
        x_names=["bridge", "shortcut"],
        x_min=0,
        x_max=40,
        max_calls=200,
    )
    print(f"Tolls {found.x.round(2)}, drivers {found.z.round(2)}, after {found.solves} solves.\n{found.message}")
    raise SystemExit(not found.success)
