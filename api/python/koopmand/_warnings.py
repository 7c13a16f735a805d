"""Raises doubts as Python warnings."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ._errors import KoopmandWarning

_raised: ContextVar[set[str]] = ContextVar("raised")


@contextmanager
def only_new(raised: set[str]) -> Iterator[None]:
    """Within this, `warn` passes over the texts in a set, and adds those that it raises."""
    token = _raised.set(raised)
    try:
        yield
    finally:
        _raised.reset(token)


def warn(texts: Iterable[str]) -> None:
    """Raise each text once, at the line of the user's call."""
    raised = _raised.get(set())
    for text in texts:
        if text in raised:
            continue
        frame = inspect.currentframe()
        level = 1
        while frame and str(frame.f_globals.get("__package__")).partition(".")[0] == __package__:
            frame = frame.f_back
            level += 1
        warnings.warn(text, KoopmandWarning, stacklevel=level)
        raised.add(text)
