"""What all results share: how they are built from an answer, and how they print."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np

from .._arrays import Array
from .._http import Json

if TYPE_CHECKING:
    from pandas import DataFrame

R = TypeVar("R", bound="Result")
T = TypeVar("T")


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


def array(value: Any) -> Array:
    return np.asarray(value, dtype=float)


class Part(Generic[T]):
    """An attribute that only some calls give. Reading one that is absent says why, so its type need not allow for None.

    It is no dataclass field, since `dataclasses.asdict` reads all of those.
    """

    def __init__(self, convert: Callable[[Any], T], absence: str, *, repr: bool = True) -> None:
        self.convert = convert
        self.repr = repr
        self._absence = absence

    def __set_name__(self, kind: type, name: str) -> None:
        self._name = name

    def __get__(self, result: object, kind: type | None = None) -> T:
        if result is None:  # read on the class, as by `help`
            return cast(T, self)
        # Python comes here only if the result holds no value of its own.
        raise AttributeError(f"{self._name}: {self._absence}")


def _parts(kind: type) -> dict[str, Part[Any]]:
    return {name: part for base in kind.__mro__ for name, part in vars(base).items() if isinstance(part, Part)}


@dataclass(repr=False, eq=False)
class Result:
    def __repr__(self) -> str:
        hidden = {f.name for f in fields(self) if not f.repr}
        hidden |= {name for name, part in _parts(type(self)).items() if not part.repr}
        shown = (f"{name}={brief(value)}" for name, value in vars(self).items() if name not in hidden and value is not None)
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
        return array(value)
    return float(value) if annotation.startswith("float") else value


def build(kind: type[R], answer: Json) -> R:
    """Make a result from an answer. Fields that later servers add are left out."""
    # The server leaves out what is empty, for which the field's default then stands.
    given = (f for f in fields(kind) if f.name in answer or (f.default is MISSING and f.default_factory is MISSING))
    result = kind(**{f.name: _converted(str(f.type), answer.get(f.name)) for f in given})
    for name, part in _parts(kind).items():
        if answer.get(name) is not None:
            setattr(result, name, part.convert(answer[name]))
    return result
