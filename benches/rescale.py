"""Prints a file of problems in other units and about other origins, to show whether a solver depends on them.

`rescale.py PROBLEMS SEED` takes formulas whose variables are numbered, and whose bounds are written as constraints.
Each variable is measured in a unit from 0.001 to 100 times its own, from an origin up to 20 old units away.
"""

import json
import random
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

VARIABLE = re.compile(r"\b[xz]\d+\b")


def rescaled(problem: dict[str, Any], chance: random.Random) -> dict[str, Any]:
    changed = dict(problem)
    old_in_new = {}
    for letter in "xz":
        changed[f"{letter}0"] = []
        for number, start in enumerate(problem[f"{letter}0"], 1):
            scale = 10 ** chance.uniform(-2, 3)
            origin = scale * chance.uniform(-20, 20)
            old_in_new[f"{letter}{number}"] = f"(({letter}{number} - ({origin!r})) / {scale!r})"
            changed[f"{letter}0"].append(origin + scale * start)

    def rewritten(formula: str) -> str:
        return VARIABLE.sub(lambda name: old_in_new[name[0]], formula)

    for level in ["outer", "inner"]:
        changed[level] = rewritten(problem[level])
        if constraints := problem.get(f"{level}_constraints"):
            changed[f"{level}_constraints"] = [rewritten(constraint) for constraint in constraints]
    return changed


def main(file: Path, seed: int) -> None:
    chance = random.Random(seed)
    for name, problem in tomllib.loads(file.read_text(encoding="utf-8")).items():
        print(f"[{json.dumps(name)}]")
        for key, value in rescaled(problem, chance).items():
            print(f"{key} = {json.dumps(value)}")
        print()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
