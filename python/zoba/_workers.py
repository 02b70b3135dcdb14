"""Shares the calls of one batch among an executor's workers."""

import os
import warnings
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

ATTEMPTS = 4


class Workers:
    def __init__(self, executor: Any) -> None:
        # A Dask client is no executor itself, but has one.
        self._executor = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        self._is_ours = False
        if not hasattr(self._executor, "submit"):
            raise TypeError(f"`workers` must be an executor, such as ProcessPoolExecutor(4), not {executor!r}")

    def count(self) -> int:
        """Into how many parts a vectorised function's batch is cut. No executor has a public way to say."""
        if client := getattr(self._executor, "_client", None):
            return max(1, sum(client.nthreads().values()))
        return int(getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1)

    def call(self, function: Callable[..., Any], arguments: Sequence[Sequence[Any]]) -> list[Any]:
        """The answers in order. What a dead worker has lost is asked again."""
        answers: dict[int, Any] = {}
        for attempt in range(1, ATTEMPTS + 1):
            try:
                self._gather(function, arguments, answers)
                break
            except (futures.BrokenExecutor, futures.CancelledError) as error:
                if attempt == ATTEMPTS:
                    raise
                if isinstance(error, futures.BrokenExecutor):
                    self._replace(error)
        return [answers[place] for place in range(len(arguments))]

    def _gather(
        self, function: Callable[..., Any], arguments: Sequence[Sequence[Any]], answers: dict[int, Any]
    ) -> None:
        pending: dict[int, futures.Future[Any]] = {}
        try:
            for place in range(len(arguments)):
                if place not in answers:
                    pending[place] = self._executor.submit(function, *arguments[place])
            for place, future in pending.items():
                answers[place] = future.result()
        finally:
            for place, future in pending.items():
                if place not in answers:
                    future.cancel()

    def _replace(self, error: Exception) -> None:
        """A pool of processes is of no more use once one of them has died."""
        broken: Any = self._executor
        if type(broken) is not futures.ProcessPoolExecutor:
            raise error
        warnings.warn("a worker has died, so the work goes on in a new pool of processes", stacklevel=2)
        self.close()
        given = [getattr(broken, name) for name in ["_max_workers", "_mp_context", "_initializer", "_initargs"]]
        self._executor = futures.ProcessPoolExecutor(*given)
        self._is_ours = True

    def close(self) -> None:
        if self._is_ours:
            self._executor.shutdown(cancel_futures=True)
