from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import zoba

TARGET = np.array([1.0, 2.0, 3.0])


def distance(z, x):
    return ((z[:3] - TARGET) ** 2).sum()


class Logged:
    """z has 500 numbers, and begins with x."""

    def __init__(self, stop_at=None):
        self.xs, self.starts, self.stop_at = [], [], stop_at

    def __call__(self, x, z):
        if len(self.xs) == self.stop_at:
            raise KeyboardInterrupt
        self.xs.append(tuple(x))
        self.starts.append(None if z is None else tuple(z[:3]))
        return np.resize(x, 500)


def test_a_solver_needs_neither_g_nor_z0_and_gets_its_last_answer():
    solver = Logged()
    found = zoba.solve(distance, x0=[0, 0, 0], inner_solver=solver, x_min=0, x_max=2.5)
    assert found.success and np.allclose(found.x, [1, 2, 2.5], atol=1e-4) and found.z.shape == (500,)
    assert found.solves == len(solver.xs) == len(set(solver.xs)) and "roughness" in found.message
    assert solver.starts == [None, *solver.xs[:-1]]

    solver = Logged()
    zoba.solve(distance, x0=[0, 0, 0], z0=np.full(500, 7), inner_solver=solver, max_calls=20)
    assert solver.starts[0] == (7, 7, 7) and len(solver.xs) <= 10


def test_constraints_see_only_answers_and_workers_change_nothing():
    keys = {"x0": [0, 0, 0], "outer_constraints": [lambda z, x: 4 - z[:3] @ z[:3]]}
    solver = Logged()
    serial = zoba.solve(distance, inner_solver=solver, **keys)
    assert serial.success and np.allclose(serial.x, 2 * TARGET / np.linalg.norm(TARGET), atol=1e-3)
    with ThreadPoolExecutor(3) as pool:
        shared = zoba.solve(distance, inner_solver=Logged(), workers=pool, **keys)
    assert np.array_equal(shared.x, serial.x) and shared.solves == serial.solves == len(solver.xs)


def test_an_interrupted_search_goes_on_without_solving_again(tmp_path):
    whole = zoba.solve(distance, x0=[0, 0, 0], inner_solver=Logged())
    first, second = Logged(stop_at=9), Logged()
    with pytest.warns(UserWarning, match="interrupted"):
        zoba.solve(distance, x0=[0, 0, 0], inner_solver=first, out=tmp_path)
    found = zoba.solve(distance, x0=[0, 0, 0], inner_solver=second, out=tmp_path)
    assert np.array_equal(found.x, whole.x) and not set(first.xs) & set(second.xs)
    assert second.starts[0] == first.xs[-1]


def test_whole_numbers_beside_continuous_ones_in_a_profit():
    def sales(x, z):
        assert x[0] == round(x[0])
        return [x[0] * (14 - x[1])]

    def profit(z, x):
        return (x[1] - 2) * z[0] - 5 * x[0] ** 2

    keys = {"integrality": [True, False], "maximize": "outer", "x_names": ["shops", "price"], "x_min": 0, "x_max": 50}
    found = zoba.solve(profit, x0=[1.4, 3], inner_solver=sales, **keys)
    assert np.allclose(found.x, [4, 8], atol=1e-3) and found.value == pytest.approx(64)
    assert "local maximum" in found.message and "neighbours" in found.message and found.x_names == keys["x_names"]


def test_without_a_solver_f_and_g_are_asked_only_at_whole_numbers():
    asked = set()

    def inner(z, x):
        asked.update(x)
        return -((z - x / 2) ** 2).sum()

    found = zoba.solve(distance, inner, [0, 0, 0], [0, 0, 0], integrality=True, maximize="inner", bounds=[(0, 5)] * 3)
    assert found.success and list(found.x) == [2, 4, 5] and asked == set(range(6))


@pytest.mark.parametrize(
    "keys, error, cause",
    [
        ({"inner_solver": lambda x: x}, TypeError, r"is called with \(x, z\)"),
        ({"inner_solver": lambda x, z: np.eye(3)}, ValueError, "flat list"),
        ({"inner_solver": lambda x, z: None}, ValueError, "give `z0` or `p`"),
        ({"inner_solver": lambda x, z: np.ones(3 if z is None else 4)}, ValueError, "returned 4 numbers"),
        ({"inner_solver": lambda x, z: x, "method": "hf-zoba"}, ValueError, "give `inner` too"),
        ({"inner_solver": lambda x, z: x, "integrality": [1, 0]}, ValueError, "each of the 3 coordinates"),
        ({"inner_solver": lambda x, z: x, "maximize": True}, ValueError, "must be one of"),
        ({}, TypeError, "or with `inner_solver`"),
    ],
)
def test_what_cannot_work_is_refused_by_name(keys, error, cause):
    with pytest.raises(error, match=cause):
        zoba.solve(distance, x0=[0, 0, 0], **keys)
