"""Share work among threads. The kernels release the GIL, so they run side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(256)  # threads start only when they are needed


def thread_map(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """Results in order. The caller is one of the threads."""
    n = min(threads, len(items))
    if n <= 1:
        return [function(item) for item in items]

    def share(k: int) -> list[Result]:
        return [function(item) for item in items[k::n]]

    others = [_pool().submit(share, k) for k in range(1, n)]
    shares = [share(0), *(other.result() for other in others)]
    return [shares[k % n][k // n] for k in range(len(items))]


def slices(n: int, parts: int) -> list[slice]:
    return [slice(n * k // parts, n * (k + 1) // parts) for k in range(parts)]
