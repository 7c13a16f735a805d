"""What all results share: how they are built from an answer, and how they print."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._http import Json

if TYPE_CHECKING:
    from pandas import DataFrame

R = TypeVar("R", bound="Result")


def pandas() -> Any:
    """Return that module, which only frames need."""
    try:
        import pandas as pd
    except ImportError as missing:
        raise ImportError("frames need pandas: pip install pandas") from missing
    return pd


def frame_of(data: Any, **labels: Any) -> DataFrame:
    frame: DataFrame = pandas().DataFrame(data, **labels)
    return frame


def brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return (
            np.array2string(value, precision=4, separator=", ") if value.size <= 6 and value.ndim == 1 else f"array{value.shape}"
        )
    if isinstance(value, list | dict) and len(value) > 6:
        return f"({len(value)} entries)"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k!r}: {brief(v)}" for k, v in value.items()) + "}"
    return f"{value:.4g}" if isinstance(value, float) else repr(value)


@dataclass(repr=False, eq=False)
class Result:
    def __repr__(self) -> str:
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        shown = (f"{name}={brief(value)}" for name, value in values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(repr=False, eq=False, kw_only=True)
class Reading(Result):
    """How a log was read: the header used for each name, the runs of consecutive rows, and the rows left out."""

    columns: dict[str, str] = field(default_factory=dict, repr=False)
    episodes: int | None = None
    skipped: int = field(default=0, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)


def _converted(annotation: str, value: Any) -> Any:
    if value is None:
        return None
    if annotation.startswith("Array"):
        return np.asarray(value, dtype=float)
    return float(value) if annotation.startswith("float") else value


def build(kind: type[R], answer: Json) -> R:
    """Make a result from an answer. Fields that later servers add are left out."""
    # The server leaves out what is empty, for which the field's default then stands.
    given = (f for f in fields(kind) if f.name in answer or (f.default is MISSING and f.default_factory is MISSING))
    return kind(**{f.name: _converted(str(f.type), answer.get(f.name)) for f in given})
