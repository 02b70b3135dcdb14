"""Checks the user's functions and what they return, so that nothing is read as something that it is not."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ._link import Array


def require_arguments(function: Callable[..., Any], who: str, names: list[str]) -> None:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # Compiled functions may have none.
    try:
        signature.bind(*names)
    except TypeError:
        raise TypeError(f"{who} is called with ({', '.join(names)}), but it takes {signature}") from None


def has_truth_value(answer: Any) -> bool:
    if isinstance(answer, list | tuple):
        return any(map(has_truth_value, answer))
    return isinstance(answer, bool) or str(getattr(answer, "dtype", "")).endswith("bool")


def as_numbers(answer: Any, who: str) -> Array:
    """A masked or complex number has no value, and so is NaN."""
    if answer is None:
        raise TypeError(f"{who} returned None; return float('nan') where it has no value")
    if hasattr(answer, "detach"):
        answer = answer.detach().cpu().double()
    if np.ma.isMaskedArray(answer):
        answer = np.ma.filled(answer.astype(complex), np.nan)
    try:
        array = np.asarray(answer)
        if array.dtype.kind == "c":
            return np.where(array.imag == 0, array.real, np.nan)
        if array.dtype.kind in "biuf":
            return array.astype(float, copy=False)
        # Such as Decimal and Fraction.
        if array.dtype.kind == "O" and all(hasattr(each, "__float__") for each in array.flat):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{who} must return numbers and nothing else, and returned {answer!r:.100}")


def one_for_each(values: Array, count: int, who: str) -> Array:
    if values.size != count or values.squeeze().ndim > 1:
        each = f"each row of z and x, which is {count}" if count > 1 else "a point"
        raise ValueError(f"{who} must return one number for {each}, and returned shape {values.shape}")
    return values.ravel()
