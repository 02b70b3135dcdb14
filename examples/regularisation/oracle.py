"""One ridge for each feature of a logistic regression on scikit-learn's breast cancer data.

z holds 30 weights and a bias, and x the logarithms of the 30 ridges. g is the penalised loss on
the training part, and f the loss on the validation part. The test part is never shown to zoba.

With no argument this serves zoba. With the path of an x.npy it reports on that result.
"""

import json
import sys

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from sklearn.datasets import load_breast_cancer

Array = NDArray[np.float64]
START = -1.0

features, classes = load_breast_cancer(return_X_y=True)
TRAIN, VALIDATION, TEST = np.split(np.random.default_rng(0).permutation(len(classes)), [150, 360])
features = (features - features[TRAIN].mean(0)) / features[TRAIN].std(0)
SIGNED = np.column_stack([features, np.ones(len(classes))]) * (2 * classes[:, None] - 1)


def loss(z: Array, rows: NDArray[np.int64]) -> Array:
    return np.asarray(np.logaddexp(0, -z @ SIGNED[rows].T).mean(-1))


def inner(z: Array, x: Array) -> Array:
    return np.asarray(loss(z, TRAIN) + 0.5 * (np.exp(x) * z[..., :-1] ** 2).sum(-1))


def serve() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        z, x = np.array(request["z"]), np.array(request["x"])
        values = inner(z, x) if request["level"] == "inner" else loss(z, VALIDATION)
        print(json.dumps({"values": values.tolist()}), flush=True)


def held_out_losses(x: Array) -> tuple[float, float]:
    """Of the classifier that is fitted exactly with these ridges."""
    # Ridges can differ by many powers of ten, and BFGS would not leave its start without these units.
    units = np.append(1 / np.sqrt(1 + np.exp(x)), 1)
    z = units * minimize(lambda scaled: float(inner(units * scaled, x)), np.zeros(len(units)), tol=1e-7).x
    return float(loss(z, VALIDATION)), float(loss(z, TEST))


def report(tuned: Array) -> None:
    before, after = held_out_losses(np.full_like(tuned, START)), held_out_losses(tuned)
    shared = min(held_out_losses(np.full_like(tuned, ridge)) for ridge in np.arange(-8, 0, 0.5))
    for name, (validation, test) in [("before", before), ("after", after), ("best shared ridge", shared)]:
        print(f"{name}: validation loss {validation:.3f}, test loss {test:.3f}")
    if after[1] >= before[1]:
        sys.exit("tuning did not lower the test loss")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        report(np.load(sys.argv[1]))
    else:
        serve()
