"""Makes large tables cheap to send. Only rows that need none of the server's reading can go in pieces."""

from dataclasses import dataclass

import numpy as np

from ._arrays import Array
from ._data import Layout
from ._labels import LARGEST
from ._table import EPISODE, Column, Table, may_be_clock, may_be_label


@dataclass
class PlainRows:
    """A table's `runs` of rows, each in blocks under the API's names, and the header that was used for each name."""

    runs: list[dict[str, Array]]
    headers: dict[str, str]


def thin(table: Table, layout: Layout, mapping: dict[str, str], time: str | None) -> PlainRows | None:
    """Empty a large table's unused columns. If it needs no mending, return its rows too, since those can go in pieces."""
    reserved = [mapping.get(name, name) for name in layout.names]
    optional = [] if layout.regression else [EPISODE, *layout.following]
    places = {name: table.place(mapping.get(name, name), reserved) for name in [*layout.names, *optional]}
    found = {name: place for name, place in places.items() if place is not None}
    if not {*layout.names, *mapping} <= found.keys() or len(set(found.values())) < len(found):
        return None
    if time is None:
        clocks = [i for i, header in enumerate(table.headers) if may_be_clock(header) and i not in found.values()]
    else:
        clock = table.place(time)
        if clock is None and time != "none":
            return None
        clocks = [] if clock is None else [clock]
    used = {*found.values(), *clocks}
    unused = [] if layout.regression or EPISODE in found else [i for i in range(len(table.headers)) if i not in used]
    doubtful = {i for i in unused if may_be_label(table.headers[i], table.columns[i])}
    table.columns = [column if i in used | doubtful else column[:0] for i, column in enumerate(table.columns)]
    if doubtful:
        return None
    runs = _runs(layout, {name: table.columns[i] for name, i in found.items()}, [table.columns[i] for i in clocks])
    return PlainRows(runs, {name: table.headers[i] for name, i in found.items()}) if runs else None


def _runs(layout: Layout, columns: dict[str, Column], clocks: list[Column]) -> list[dict[str, Array]] | None:
    count = len(columns[layout.states[0]])
    labels = np.zeros(count) if EPISODE in layout.names else columns.pop(EPISODE, np.zeros(count))
    if any(column.dtype.kind not in "iuf" for column in columns.values()) or (clocks and layout.resampled):
        return None
    paired = [name in columns for name in layout.following]
    if any(paired) and not all(paired):
        return None
    kinds = ["regressors", "outputs"] if layout.regression else ["states", "inputs", *(["next_states"] * all(paired))]
    blocks = {k: np.array([columns[name] for name in layout.names_in(k)], dtype=float).reshape(-1, count).T for k in kinds}
    if kinds != ["states", "inputs"]:
        return [blocks] if all((np.abs(block) <= LARGEST).all() for block in blocks.values()) else None
    starts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    firsts = labels[np.r_[0, starts]].tolist()
    if len(set(firsts)) < len(firsts) or any(label is None or label != label for label in firsts):
        return None
    episodes = list(zip(np.split(blocks["states"], starts), np.split(blocks["inputs"], starts), strict=True))
    holes = any(np.isnan(states).any() or np.isnan(inputs[:-1]).any() for states, inputs in episodes)
    if holes or not all(_is_even(part) for clock in clocks for part in np.split(clock, starts)):
        return None
    return [{"states": states, "inputs": inputs} for states, inputs in episodes]


def _is_even(clock: Column) -> bool:
    if clock.dtype == object:
        return False
    steps = np.diff(clock) / np.timedelta64(1, "s") if clock.dtype.kind in "mM" else np.diff(clock.astype(float))
    return not len(steps) or bool(steps.min() > 0 and steps.max() < 1.25 * steps.min())
