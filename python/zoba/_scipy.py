"""Keywords that users of `scipy.optimize` write, and what to write here instead."""

from collections.abc import Iterable

NO_DERIVATIVES = "the methods use only values"
ADVICE = {
    "args": "bind them with `functools.partial`",
    "callback": "`progress=True` shows the progress, and `race(...).trace()` has the curves",
    "constraints": "say which level they belong to, with `inner_constraints` or `outer_constraints`",
    "disp": "use `progress`",
    "hess": NO_DERIVATIVES,
    "hessp": NO_DERIVATIVES,
    "jac": NO_DERIVATIVES,
    "maxfev": "use `max_calls`",
    "maxiter": "use `budget`, which counts the values of `outer` and `inner`, or `max_calls`",
    "options": "give each setting as a keyword of its own, such as `budget`",
    "rng": "use `seed`",
    "tol": "`auto` stops by itself, and `stop_tolerance` stops any method that no longer improves",
}


def refuse_keywords(keywords: Iterable[str]) -> None:
    for keyword in keywords:
        if keyword in ADVICE:
            raise TypeError(f"there is no keyword `{keyword}` here: {ADVICE[keyword]}")
