"""Many small pieces of algebra, shared among the cores."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

from arealstan.options import available_cores

T = TypeVar("T")
R = TypeVar("R")
_RUNS_A_THREAD = 4
_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


@contextmanager
def threads(cores: int | None) -> Iterator[None]:
    """BLAS gets one thread: the matrices are small, and results then ignore the number of cores."""
    count = cores or available_cores()
    pool = ThreadPoolExecutor(count, initializer=lambda: _pool.set(None))
    with threadpool_limits(1), pool:
        token = _pool.set((pool, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)
            pool.shutdown(cancel_futures=True)


def in_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """In order. Outside `threads`, and inside another such call, it is a plain loop."""
    if len(items) < 2 or (shared := _pool.get()) is None:
        return [work(item) for item in items]
    pool, count = shared
    length = -(-len(items) // (count * _RUNS_A_THREAD))
    runs = [items[start : start + length] for start in range(0, len(items), length)]
    return [x for run in pool.map(lambda run: [work(item) for item in run], runs) for x in run]


class once(Generic[R]):
    """A cached property. Python 3.11's own makes every thread wait for any other's instance."""

    def __init__(self, compute: Callable[[Any], R]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type) -> R:
        if instance is None:
            raise AttributeError(self._compute.__name__)
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value
