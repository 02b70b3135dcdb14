"""ZOBA in NumPy, as a method of your own. With the same knobs and seed it takes the very steps that ours does."""

import numpy as np
from numpy.typing import NDArray

import zoba

Array = NDArray[np.float64]


class NumpyZoba(zoba.Method):
    """Algorithm 1 of Rando and Vaiter."""

    rho = 1e-4
    gamma = 1e-2
    h = 1e-3
    b = 10
    l = 10

    def start(self, z: Array, x: Array) -> None:
        self.v = np.zeros_like(z)

    def step(self, z: Array, x: Array, ask: zoba.Ask) -> tuple[Array, Array]:
        h, v = self.h, self.v
        w, u, of_g, of_f = ask.draw(self.b, self.l)
        g = ask.inner(z, x, of_g)
        g_plus, g_minus = ask.inner([z + h * w, z - h * w], x, of_g)
        cross_plus, cross_minus = ask.inner([z + h * w, z - h * w], [x + h * u, x - h * u], of_g)
        f = ask.outer(z, x, of_f)
        f_along_w, f_along_u = ask.outer(z + h * w, x, of_f), ask.outer(z, x + h * u, of_f)

        def mean(weights: Array, directions: Array) -> Array:
            return np.asarray(np.mean(weights[..., None] * directions, axis=(0, 1)))

        c = (g_plus + g_minus - 2 * g) / (2 * h * h)
        s = (cross_plus + cross_minus - 2 * g) / (2 * h * h)
        along_z = mean((g_plus - g_minus) / (2 * h), w)
        along_v = mean(c * (w @ v) + (f_along_w - f) / h, w) - c.mean() * v
        along_x = mean(s * (w @ v) + (f_along_u - f) / h, u)
        self.v = v - self.rho * along_v
        return z - self.rho * along_z, x - self.gamma * along_x


if __name__ == "__main__":
    print(zoba.race("quadratic-25", ["zoba", "hf-zoba", NumpyZoba], repeats=3))
