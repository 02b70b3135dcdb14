"""Writes Python's values as those of an experiment file."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._link import Keys


def literal(value: Any, key: str = "") -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{" + ", ".join(entries(value)) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(literal(item, key) for item in value) + "]"
    raise TypeError(f"`{key}` must be made of numbers or text, not of {type(value).__name__}")


def entries(table: Mapping[str, Any]) -> list[str]:
    """A key that is `None` is left out."""
    return [f"{literal(key)} = {literal(value, key)}" for key, value in table.items() if value is not None]


def spelled(keywords: Mapping[str, Any]) -> Keys:
    """`lambda_` and `class_` stand for the keys that Python keeps for itself."""
    return {key.removesuffix("_"): value for key, value in keywords.items()}
