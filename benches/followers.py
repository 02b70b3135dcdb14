"""Problems whose owner already has the inner solver, in five kinds. Each draws its data from a seed."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.optimize import brentq, linprog

Array = NDArray[np.float64]


@dataclass
class Follower:
    outer: Callable[[Array, Array], float]
    solver: Callable[[Array], Array]
    x0: Array
    x_min: float
    x_max: float
    constraint: Callable[[Array, Array], float] | None = None
    """It must be at least zero."""


def tolls(rng: np.random.Generator) -> Follower:
    """Tolls on the busiest roads of a grid. The assignment stops at a relative gap of 1e-4, so Ψ is rough."""
    side = 4
    roads: dict[tuple[int, int, bool], int] = {}
    routes = []
    for turns in combinations(range(2 * side - 2), side - 1):
        across = up = 0
        route = []
        for move in range(2 * side - 2):
            route.append(roads.setdefault((across, up, move in turns), len(roads)))
            across, up = (across + 1, up) if move in turns else (across, up + 1)
        routes.append(route)
    uses = np.array([np.bincount(route, minlength=len(roads)) for route in routes], float)
    free, capacity, demand = rng.uniform(2, 8, len(roads)), rng.uniform(2, 7, len(roads)), 14.0

    def time(flow: Array) -> Array:
        return free * (1 + 0.15 * (flow / capacity) ** 4)

    def equilibrium(toll: Array) -> Array:
        taken = demand * np.eye(len(uses))[np.argmin(uses @ (free + toll))]
        for _ in range(300):
            flow = taken @ uses
            costs = uses @ (time(flow) + toll)
            cheapest, dearest = np.argmin(costs), np.argmax(costs * (taken > 0))
            if taken @ (costs - costs[cheapest]) < 1e-4 * taken @ costs:
                break
            steepness = np.abs(uses[cheapest] - uses[dearest]) @ (0.6 * free * flow**3 / capacity**4)
            shift = min(taken[dearest], (costs[dearest] - costs[cheapest]) / (steepness + 1e-9))
            taken[[cheapest, dearest]] += [shift, -shift]
        return np.asarray(taken @ uses)

    count = int(rng.integers(3, 8))
    tolled = np.eye(len(roads))[np.argsort(-equilibrium(0 * free) / capacity)[:count]]
    return Follower(lambda z, _: float(z @ time(z)), lambda x: equilibrium(x @ tolled), np.ones(count), 0, 20)


def elastic_net(rng: np.random.Generator) -> Follower:
    """The logarithms of an ℓ₁ weight for each group of features and of one ridge, fitted by FISTA."""
    groups, p = int(rng.integers(1, 5)), 60
    features = rng.normal(size=(250, p)) + 0.7 * rng.normal(size=(250, 1))
    truth = rng.normal(size=p) * (rng.random(p) < np.repeat(rng.uniform(0.05, 0.6, groups), p // groups))
    labels = features @ truth + 1.5 * rng.normal(size=250)
    gram, moment = features[:70].T @ features[:70] / 70, features[:70].T @ labels[:70] / 70
    largest = np.linalg.eigvalsh(gram)[-1]

    def fit(x: Array) -> Array:
        lasso, ridge = np.repeat(np.exp(x[:-1]), p // groups), np.exp(x[-1])
        z = ahead = np.zeros(p)
        for step in range(300):
            moved = ahead - (gram @ ahead - moment + ridge * ahead) / (largest + ridge)
            z, last = np.sign(moved) * np.maximum(np.abs(moved) - lasso / (largest + ridge), 0), z
            ahead = z + step / (step + 3) * (z - last)
        return z

    def error(z: Array, _: Array) -> float:
        return float(np.mean((features[70:] @ z - labels[70:]) ** 2))

    return Follower(error, fit, np.zeros(groups + 1), -8, 2)


def denoising(rng: np.random.Generator) -> Follower:
    """The logarithm of a weight of total variation for each stretch of a signal."""
    stretches, p = int(rng.integers(2, 7)), 240
    jumps = rng.normal(size=p) * (rng.random(p) < 0.05)
    clean = np.cumsum(jumps) + np.sin(np.linspace(0, 12, p))
    noisy = clean + np.repeat(rng.uniform(0.05, 0.6, stretches), p // stretches) * rng.normal(size=p)

    def denoise(x: Array) -> Array:
        z, weights = noisy, np.repeat(np.exp(x), p // stretches)[1:]
        for _ in range(20):
            links = weights / np.hypot(np.diff(z), 0.01)
            z = solveh_banded(np.array([np.r_[0, -links], 1 + np.r_[0, links] + np.r_[links, 0]]), noisy)
        return np.asarray(z)

    return Follower(lambda z, _: float(np.mean((z - clean) ** 2)), denoise, np.full(stretches, -4.0), -7, 3)


def market(rng: np.random.Generator) -> Follower:
    """A tax for each technology in a Cournot market with capacities. Welfare counts, under a cap on emissions."""
    kinds, firms = int(rng.integers(2, 7)), 12
    kind = np.arange(firms) % kinds
    cost, steepness, capacity = rng.uniform(5, 25, firms), rng.uniform(0.5, 3, firms), rng.uniform(5, 14, firms)
    emits = rng.uniform(0.1, 1.5, kinds)[kind]

    def equilibrium(x: Array) -> Array:
        def supply(price: float) -> Array:
            return np.clip((price - cost - x[kind]) / (steepness + 0.6), 0, capacity)

        return supply(brentq(lambda price: 80 - 0.6 * supply(price).sum() - price, 0, 80))

    def loss(z: Array, x: Array) -> float:
        surplus = 80 * z.sum() - 0.3 * z.sum() ** 2 - cost @ z - 0.5 * steepness @ z**2
        return float(14 * emits @ z - surplus - 0.2 * x[kind] @ z)

    x0 = np.full(kinds, 45.0)
    cap = max(0.45 * emits @ equilibrium(0 * x0), 1.1 * emits @ equilibrium(x0))
    return Follower(loss, equilibrium, x0, 0, 60, lambda z, _: float(cap - emits @ z))


def linear_programme(rng: np.random.Generator) -> Follower:
    """The capacities to build for a producer who plans by a linear programme, and pays a fee for each product."""
    resources, products = int(rng.integers(2, 6)), 15
    needs, margins = rng.uniform(0.2, 2, (resources, products)), rng.uniform(3, 9, products)
    fees, most = margins * rng.uniform(0.4, 0.6, products), rng.uniform(2, 9, products)
    building = rng.uniform(0.5, 1.5, resources) / resources

    def plan(x: Array) -> Array:
        return np.asarray(linprog(-margins, needs, x, bounds=np.c_[0 * most, most]).x)

    return Follower(lambda z, x: float(building @ (x + x**2 / 100) - fees @ z), plan, np.full(resources, 10.0), 0, 100)


KINDS = {kind.__name__: kind for kind in [tolls, elastic_net, denoising, market, linear_programme]}
