"""Bilevel problems on samples for `sampled.py`. None played a part in choosing HF-ZOBA+'s parameters.

f and g take a row of z, a row of x and a sample's number for each point. A gap is 1 at the start and 0 at the minimum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from nested import Array
from numpy.typing import NDArray
from scipy.optimize import minimize

Samples = NDArray[Any]
Objective = Callable[[Array, Array, Samples], Array]


@dataclass
class Problem:
    f: Objective
    g: Objective
    outer_samples: int
    inner_samples: int
    x0: Array
    z0: Array
    bound: float
    gap: Callable[[Array], float]


def rowwise(a: Array, b: Array) -> Array:
    return np.asarray((a * b).sum(-1))


def problem(
    f: Objective, g: Objective, counts: tuple[int, int], x0: Array, response: Callable[[Array], Array], bound: float
) -> Problem:
    """`response` is z*(x)."""
    everything = np.arange(counts[0])

    def psi(x: Array) -> float:
        return float(f(np.tile(response(x), (counts[0], 1)), np.tile(x, (counts[0], 1)), everything).mean())

    least = minimize(psi, x0, method="L-BFGS-B", bounds=[(-bound, bound)] * len(x0), options={"ftol": 1e-12}).fun
    z0 = np.zeros_like(response(x0))
    return Problem(f, g, *counts, x0, z0, bound, lambda x: float((psi(x) - least) / (psi(x0) - least)))


def prior(seed: int, p: int) -> Problem:
    """x is the point towards which a regression on few rows is pulled, as in meta-learning."""
    random = np.random.default_rng(seed)
    truth, train, test = 2 * random.normal(size=p), random.normal(size=(p, p)), random.normal(size=(500, p))
    seen, unseen = train @ truth + random.normal(size=p), test @ truth + 0.5 * random.normal(size=500)
    return problem(
        lambda z, x, i: (rowwise(test[i], z) - unseen[i]) ** 2,
        lambda z, x, i: (rowwise(train[i], z) - seen[i]) ** 2 + rowwise(z - x, z - x),
        (500, p),
        np.zeros(p),
        lambda x: np.asarray(np.linalg.solve(train.T @ train / p + np.eye(p), train.T @ seen / p + x)),
        np.inf,
    )


def cleaning(seed: int, p: int, rows: int) -> Problem:
    """A weight for each row of a regression, of which a quarter have a wrong target. A sample sees one weight."""
    random = np.random.default_rng(seed)
    truth, train, test = random.normal(size=p), random.normal(size=(rows, p)), random.normal(size=(200, p))
    seen = train @ truth + np.where(random.random(rows) < 0.25, 8, 0.2) * random.normal(size=rows)
    unseen = test @ truth + 0.2 * random.normal(size=200)

    def weight(x: Array) -> Array:
        return np.asarray(1 / (1 + np.exp(-x)))

    def response(x: Array) -> Array:
        weighted = train.T * weight(x) / rows
        return np.asarray(np.linalg.solve(weighted @ train + 0.01 * np.eye(p), weighted @ seen))

    return problem(
        lambda z, x, i: (rowwise(test[i], z) - unseen[i]) ** 2,
        lambda z, x, i: weight(x[np.arange(len(i)), i]) * (rowwise(train[i], z) - seen[i]) ** 2 + 0.01 * rowwise(z, z),
        (200, rows),
        np.zeros(rows),
        response,
        5,
    )


def counts(seed: int, p: int, groups: int) -> Problem:
    """A ridge for each group of features of a Poisson regression. Only the first group matters."""
    random = np.random.default_rng(seed)
    group = np.arange(p) % groups
    truth = 0.3 * random.normal(size=p) * (group == 0)
    train, test = random.normal(size=(30, 4, p)), random.normal(size=(300, 4, p))
    seen, unseen = random.poisson(np.exp(train @ truth)), random.poisson(np.exp(test @ truth))

    def loss(rows: Array, targets: Samples, z: Array) -> Array:
        rates = rowwise(rows, z[:, None])
        return np.asarray((np.exp(rates) - targets * rates).mean(1))

    def response(x: Array) -> Array:
        rows, ridge, z = train.reshape(-1, p), 2 * np.exp(x[group]), np.zeros(p)
        for _ in range(25):
            rates = np.exp(rows @ z)
            hessian = rows.T * rates @ rows / len(rows) + np.diag(ridge)
            z = z - 0.7 * np.linalg.solve(hessian, rows.T @ (rates - seen.ravel()) / len(rows) + ridge * z)
        return z

    return problem(
        lambda z, x, i: loss(test[i], unseen[i], z),
        lambda z, x, i: loss(train[i], seen[i], z) + rowwise(np.exp(x[:, group]), z * z),
        (300, 30),
        np.full(groups, -3.0),
        response,
        5,
    )


def prices(seed: int, goods: int) -> Problem:
    """A seller prices goods that replace each other, for buyers whose tastes vary. f is the loss."""
    random = np.random.default_rng(seed)
    likeness = random.random(size=(goods, 3))
    satiety = np.diag(random.uniform(0.5, 3, goods)) + likeness @ likeness.T / 6
    tastes = random.uniform(20, 60, goods) + 8 * random.normal(size=(2000, goods))
    costs = random.uniform(2, 10, goods) + random.normal(size=(2000, goods))
    return problem(
        lambda z, x, i: -rowwise(x - costs[i], z),
        lambda z, x, i: rowwise(z @ satiety, z) / 2 - rowwise(tastes[i] - x, z),
        (2000, 2000),
        np.full(goods, 10.0),
        lambda x: np.linalg.solve(satiety, tastes.mean(0) - x),
        np.inf,
    )


def spline(seed: int, p: int, parts: int) -> Problem:
    """How smooth each part of a curve is kept. A sample is a tenth of its noisy points."""
    random = np.random.default_rng(seed)
    places = np.linspace(0, 1, p)
    curve = np.sin(25 * places**3)
    masks = (np.arange(p) % 10 == np.arange(10)[:, None]).astype(float)
    seen, unseen = curve + 0.4 * random.normal(size=p), curve + 0.1 * random.normal(size=(50, p))
    part, steps = np.arange(p - 1) * parts // (p - 1), np.diff(np.eye(p), axis=0)
    return problem(
        lambda z, x, i: ((z - unseen[i]) ** 2).mean(1),
        lambda z, x, i: 10 * rowwise(masks[i], (z - seen) ** 2) + rowwise(np.exp(x[:, part]), np.diff(z) ** 2),
        (50, 10),
        np.full(parts, -2.0),
        lambda x: np.asarray(np.linalg.solve(np.eye(p) + steps.T * np.exp(x[part]) @ steps, seen)),
        4,
    )


def distillation(seed: int, p: int, points: int) -> Problem:
    """x is the targets of a few invented points, on which a regression should learn what the real data teach."""
    random = np.random.default_rng(seed)
    scales = 10 ** random.uniform(-1, 1, p)
    invented, test = random.normal(size=(points, p)) * scales, random.normal(size=(1000, p)) * scales
    unseen = test @ (random.normal(size=p) / scales) + random.normal(size=1000)
    return problem(
        lambda z, x, i: (rowwise(test[i], z) - unseen[i]) ** 2,
        lambda z, x, i: (rowwise(invented[i], z) - x[np.arange(len(i)), i]) ** 2,
        (1000, points),
        np.zeros(points),
        lambda x: np.asarray(np.linalg.lstsq(invented, x, rcond=None)[0]),
        np.inf,
    )


SUITE: dict[str, Callable[[int], Problem]] = {
    "prior-30": lambda seed: prior(seed, 30),
    "cleaning-60": lambda seed: cleaning(seed, 10, 60),
    "counts-40": lambda seed: counts(seed, 40, 4),
    "prices-50": lambda seed: prices(seed, 50),
    "spline-80": lambda seed: spline(seed, 80, 4),
    "distillation-15": lambda seed: distillation(seed, 15, 40),
}
