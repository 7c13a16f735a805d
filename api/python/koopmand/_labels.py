"""Turns users' vectors and matrices into arrays, in the session's order wherever they have labels."""

import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._arrays import Array
from ._data import numbered
from ._warnings import warn

LARGEST = 1e50
PLANE = ["x", "y"]
_UNIT = re.compile(r"(?<=\S)(\s+\([^()]*\)|\s*\[[^][]*[^][\d+-][^][]*\])$")


def fold(label: str) -> str:
    """Make equal the spellings that differ in case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().replace("_", " ").split())


def find(name: str, labels: Sequence[str], reserved: Sequence[str] = ()) -> int | None:
    """Return the place of the label that is closest to a name. A `reserved` label is taken only by the name spelled so."""
    # A lone t is more likely the clock than a temperature T.
    taken = {*reserved, "t"} - {name}
    bare = [(i, _UNIT.sub("", label)) for i, label in enumerate(labels) if label not in taken]
    free = [(i, label) for i, label in bare if label not in taken]
    found = (
        [i for i, label in enumerate(labels) if label == name]
        or [i for i, label in free if label == name]
        or [i for i, label in free if fold(name) in (fold(label), fold(labels[i]))]
    )
    if len(found) > 1:
        raise ValueError(f"expected one label for {name!r}, got {[labels[i] for i in found]}; rename or drop the others")
    return found[0] if found else None


def place_of(field: str, key: int | str, names: Sequence[str]) -> int:
    """Return the place of one of the names, which is given as itself or by its number."""
    if isinstance(key, str):
        place = find(key, names)
    else:
        place = int(key) % len(names) if isinstance(key, int | np.integer) and -len(names) <= key < len(names) else None
    if place is None:
        shown = list(names) if len(names) <= 12 else [*names[:12], "…"]
        raise ValueError(f"{field}: expected one of {shown}, or a number from 0 to {len(names) - 1}, got {key!r}")
    return place


def bind(field: str, labels: Sequence[Any], names: Sequence[str], others: Sequence[str] = ()) -> list[int]:
    """Return the place of each name among the labels. `others` are the session's names that do not belong here."""
    texts = [str(label) for label in labels]
    if texts == list(names):
        return list(range(len(names)))
    counts = Counter(texts)
    places = {text: i for i, text in enumerate(texts) if counts[text] == 1}
    found = [places[name] if name in places else find(name, texts, [*names, *others]) for name in names]
    known = [i for i in found if i is not None]
    if len(set(known)) < len(known):
        raise ValueError(f"{field}: expected a label of its own for each of {list(names)}, got {texts}")
    if len(known) == len(names):
        return known
    in_place = all(i in (None, place) for place, i in enumerate(found))
    foreign = {fold(text) for text in texts} & ({fold(other) for other in others} - {fold(name) for name in names})
    if len(texts) != len(names) or not in_place or foreign:
        raise ValueError(f"{field}: expected a label {names[found.index(None)]!r}, got {texts}")
    if len(names) > 1 and any(isinstance(label, str) for label in labels):
        warn([f"{field}: the labels {texts} were taken in order for {list(names)}; rename them, or pass a plain array"])
    return list(range(len(names)))


def is_series(values: Any) -> bool:
    """Tell a pandas Series, without needing pandas."""
    return hasattr(values, "to_frame") and hasattr(values, "iloc") and not hasattr(values, "columns")


def labels_of(values: Any) -> list[Any] | None:
    """Return the labels of a frame's columns, or of the entries of a mapping, a record or a Series with text labels."""
    if is_series(values):
        return list(values.index) if len(values) and all(isinstance(label, str) for label in values.index) else None
    if hasattr(values, "columns"):
        return list(values.columns)
    if isinstance(values, Mapping):
        return list(values)
    fields = getattr(getattr(values, "dtype", None), "names", None) or getattr(values, "_fields", None)
    return list(fields) if fields else None


def numbers(values: Any) -> Array:
    """Return floats, with NaN for whatever is masked, None or pandas' NA."""
    if hasattr(values, "iloc"):
        values = np.ma.array(values.to_numpy(), mask=values.isna().to_numpy())
    try:
        held = np.ma.asarray(values) if _has_mask(values) else np.asarray(values)
    except ValueError:
        raise ValueError(f"expected rows of equal length, got {reprlib.repr(values)}") from None
    holes = np.ma.getmaskarray(held)
    plain = np.ma.getdata(held)
    if plain.dtype.kind in "cmM":
        raise ValueError(f"expected real numbers, got {plain.dtype}")
    if plain.dtype == object:
        holes = holes | np.reshape([type(value).__name__ == "NAType" for value in plain.flat], plain.shape).astype(bool)
    floats = np.full(plain.shape, np.nan)
    try:
        floats[~holes] = plain[~holes]
    except (TypeError, ValueError):
        raise ValueError(f"expected numbers, got {reprlib.repr(values)}") from None
    return floats


def _has_mask(values: Any) -> bool:
    return np.ma.isMaskedArray(values) or (isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)))


def ordered(field: str, values: Any, names: Sequence[str], others: Sequence[str] = ()) -> Array:
    """Return numbers whose last axis follows the names, if they have labels, or else as they stand."""
    labels = labels_of(values)
    if labels is None:
        if isinstance(values, list | tuple) and len(values) and labels_of(values[0]) is not None:
            return np.array([ordered(field, row, names, others) for row in values])
        return numbers(values)
    if not names:
        return np.empty((len(values), 0)) if hasattr(values, "columns") else numbers([])
    places = bind(field, labels, names, others)
    if is_series(values):
        return numbers(values.iloc[places])
    if hasattr(values, "iloc"):
        return numbers(values.iloc[:, places])
    return np.stack([numbers(values[i if isinstance(values, tuple) else labels[i]]) for i in places], axis=-1)


def framed(values: Any, names: Sequence[str]) -> Any:
    """Turn a Series into a frame if it is a column, whose index labels the samples. Any other Series is one sample."""
    is_column = is_series(values) and len(names) == 1 and find(names[0], labels_of(values) or []) is None
    return values.to_frame() if is_column else values


def rows(field: str, values: Any, names: Sequence[str], others: Sequence[str] = ()) -> Array:
    """Return one sample a row, with NaN for holes."""
    table = ordered(field, framed(values, names), names, others)
    if table.ndim == 1:
        table = table[:, None] if len(names) == 1 else table[None, :]
    if table.ndim != 2 or table.shape[1] != len(names):
        hint = "; it looks transposed" if table.ndim == 2 and table.shape[0] == len(names) else ""
        raise ValueError(f"{field}: expected one sample a row, each of {len(names)} numbers, got shape {table.shape}{hint}")
    return table


def whole(field: str, table: Array, names: Sequence[str], remedy: str = "") -> Array:
    """Return rows that have no hole. Pieces are sent one by one, so a bad row must be found before the first goes."""
    for row, column in np.argwhere(~(np.abs(table) <= LARGEST))[:1]:
        value = table[row, column]
        hint = remedy if np.isnan(value) else ""
        raise ValueError(f"{field}: expected finite numbers, got {value} in row {row}, column {names[column]!r}{hint}")
    return table


def matrix(field: str, values: Any, names: Sequence[str], others: Sequence[str] = ()) -> Array | None:
    """Return checked rows, if there are values."""
    return None if values is None else whole(field, rows(field, values, names, others), names)


def by_robot(values: Any) -> Any:
    """Put rows in the order of an index named robot."""
    named = hasattr(values, "iloc") and fold(str(values.index.name)) == "robot" and values.index.dtype.kind in "iu"
    return values.sort_index() if named else values


def vector(field: str, values: Any, names: Sequence[str], others: Sequence[str] = (), *, pairs: bool = False) -> Array | None:
    """Return a flat array, or with `pairs` also take a row of two for each robot. Any other table could mix up the robots."""
    if values is None:
        return None
    values = by_robot(values)
    if hasattr(values, "columns") and values.shape[1] == 1 and len(values) > 1:
        values = values.iloc[:, 0]
    if pairs and hasattr(values, "columns") and values.shape[1] == 2 and str(values.columns[0]) not in names:
        names = [name.removesuffix("_0") for name in names[:2]]
    table = ordered(field, values, names, others)
    if table.squeeze().ndim > 1 and not (pairs and table.shape[1] == 2):
        expected = "a flat array, or a row of 2 numbers for each robot" if pairs else "a flat array"
        raise ValueError(f"{field}: expected {expected}, got shape {table.shape}")
    return table.ravel()


def flattened(field: str, values: Any, names: Sequence[str], others: Sequence[str] = (), *, pairs: bool = False) -> Array | None:
    """Return what `vector` does, but take an unlabelled table of any shape row by row."""
    labels = labels_of(values)
    if values is not None and hasattr(values, "columns") and not any(isinstance(label, str) for label in labels or []):
        values = numbers(values)
    if values is None or labels_of(values) is not None or is_series(values):
        return vector(field, values, names, others, pairs=pairs)
    return ordered(field, values, names, others).ravel()


def ranges(field: str, values: Any, names: Sequence[str]) -> Array | None:
    """Return [low, high], or a row of them for each name. Labels may stand on either axis of a frame."""
    if values is None:
        return None
    if hasattr(values, "iloc") and values.ndim == 2:
        if names and find(names[0], [str(label) for label in values.columns]) is None:
            values = values.T
    elif is_series(values) and all(np.ndim(entry) == 0 for entry in values):
        return numbers(values)
    elif is_series(values):
        values = values.to_dict()
    return numbers(values) if labels_of(values) is None or isinstance(values, tuple) else ordered(field, values, names).T


def fleet_weights(weights: Any) -> Array:
    """Return a fleet's weights, which are labelled phi1 to phi6 for all robots or in rows, or else as in phi1_0."""
    names = [f"phi{k}" for k in range(1, 7)]
    robots = len(labels_of(weights) or []) // len(names)
    if robots > 1:
        names = numbered(robots, *names)
    return ordered("weights", by_robot(weights), names)
