"""Turns a method's attributes into numbers and an outline, which the program keeps between steps."""

import math
from typing import Any

import numpy as np

from ._link import Array

SEQUENCES = {"list": list, "tuple": tuple}


def pack(value: Any, numbers: list[Array], name: str) -> Any:
    """Returns the outline, and adds the numbers."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float | np.ndarray | np.generic) and np.asarray(value).dtype.kind in "biuf":
        array = np.asarray(value)
        numbers.append(array.astype(float).ravel())
        return ["array" if isinstance(value, np.ndarray) else "number", array.dtype.str, array.shape]
    if type(value) in SEQUENCES.values():
        return [type(value).__name__, *(pack(item, numbers, name) for item in value)]
    if type(value) is dict and all(isinstance(key, str) for key in value):
        return {key: pack(item, numbers, name) for key, item in value.items()}
    advice = "; use `ask.random`" if "random" in type(value).__module__ else ""
    raise TypeError(
        f"`self.{name}` holds a {type(value).__name__}, but a method can remember only numbers, arrays, text, "
        f"and lists and dicts of them{advice}"
    )


def unpack(outline: Any, numbers: Array) -> Any:
    taken = 0

    def value(outline: Any) -> Any:
        nonlocal taken
        if isinstance(outline, dict):
            return {key: value(item) for key, item in outline.items()}
        if not isinstance(outline, list):
            return outline
        kind, *rest = outline
        if kind in SEQUENCES:
            return SEQUENCES[kind](map(value, rest))
        dtype, shape = rest
        array = numbers[taken : taken + math.prod(shape)].astype(dtype).reshape(shape)
        taken += array.size
        return array if kind == "array" else array[()]

    return value(outline)
