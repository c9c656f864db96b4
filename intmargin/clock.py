"""The time limit of the present run, as seen from deep inside one long step."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WATCH: ContextVar[Callable[[], None] | None] = ContextVar("watch", default=None)


@contextmanager
def watched(watch: Callable[[], None]) -> Iterator[None]:
    """Have ``tick`` call ``watch`` during the body, in this thread alone."""
    token = _WATCH.set(watch)
    try:
        yield
    finally:
        _WATCH.reset(token)


def tick() -> None:
    """Raise if a run is under way and its time is up. Call it only where work can be dropped."""
    if watch := _WATCH.get():
        watch()
