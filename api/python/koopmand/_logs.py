"""Turns logs in any form into a request. Plain arrays go as JSON, and whatever needs reading goes as CSV."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from urllib3 import encode_multipart_formdata

from ._arrays import Array
from ._data import Layout
from ._http import Content, Json
from ._index import add_index
from ._labels import find, framed, is_series, labels_of, rows, whole
from ._large import thin
from ._pairing import aligned
from ._table import EPISODE, Table, column_of, header_of
from ._upload import BadData, Upload

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Episode: TypeAlias = "tuple[ArrayLike, ArrayLike | None] | tuple[ArrayLike, ArrayLike | None, ArrayLike]"
Log: TypeAlias = "str | os.PathLike[str] | IO[Any] | DataFrame | Series[Any]"
# One log, or several, among which may be episodes of states, inputs and perhaps times.
Data: TypeAlias = "Log | Iterable[Log | Episode]"
Columns: TypeAlias = Mapping[str, str | int]

_MOST_FILES = 1000  # in one request
_CSV = "text/csv; charset=utf-8"
_SKIP = '; missing="skip" splits the log at its holes'


@dataclass
class _File:
    name: str
    content: Content


@dataclass
class _Arrays:
    """Blocks of rows by the API's names for them, with the times or the pandas index that came with them."""

    blocks: dict[str, Array]
    times: Any = None
    index: Any = None


def _is_file(log: Any) -> bool:
    return isinstance(log, str | os.PathLike) or (hasattr(log, "read") and not hasattr(log, "iloc"))


def _read(log: Any) -> _File:
    if isinstance(log, str | os.PathLike):
        return _File(Path(log).name, Content(Path(log).read_bytes()))
    data = log.read()
    content = Content(data.encode(), _CSV) if isinstance(data, str) else Content(data)
    return _File(Path(str(getattr(log, "name", ""))).name, content)


def content_of(log: Log) -> Content:
    """Return a file as it is, or a frame as CSV."""
    if _is_file(log):
        return _read(log).content
    frame: Any = log.to_frame() if is_series(log) else log  # type: ignore[union-attr,operator]
    if not hasattr(frame, "iloc"):
        raise TypeError(f"log: expected one file or frame, got a {type(log).__name__}")
    return Content(_table_of(frame).csv(None), _CSV)


def _table_of(frame: Any) -> Table:
    return Table([header_of(label) for label in frame.columns], [column_of(frame.iloc[:, i]) for i in range(frame.shape[1])])


def _pair(name: str, header: str, names: list[str]) -> str:
    """Return an entry of the query `columns`. That has no quoting, so refuse what the server would split in another way."""
    pair = f"{name}:{header}"
    if re.search(",.*:", header, re.DOTALL):
        cause = f"expected a header with no colon after a comma, got {header!r}; give the column's position from 1 instead"
        raise BadData(f"columns: {cause}", 422)
    taken = next(other for other in names if pair.startswith(f"{other}:"))
    if taken != name:
        cause = f"expected a header for {name!r} that cannot pass for one of {taken!r}, got {header!r}; rename one of the two"
        raise BadData(f"columns: {cause}", 422)
    return pair


class Reader:
    """Makes one call's upload, for a layout and the options that say how to read a log."""

    def __init__(
        self, layout: Layout, columns: Columns | None, decimal: str | None, time: str | int | None, missing: str | None
    ) -> None:
        known = layout.names if layout.regression else [*layout.names, EPISODE, *layout.following]
        if not isinstance(columns, Mapping | None):
            raise TypeError(f"columns: expected a dict from the session's names to headers or positions, got {columns!r}")
        for name in columns or {}:
            if name not in known:
                raise BadData(f"columns: expected keys among {known}, got {name!r}; a key is the session's name", 422)
        if not isinstance(time, str | int | np.integer | None):
            raise TypeError(f"time: expected the clock's header, its position from 1 or 'none', got {time!r}")
        if missing not in (None, "refuse", "skip"):
            raise BadData(f"missing: expected 'refuse' or 'skip', got {missing!r}", 422)
        self._layout = layout
        self._known = known
        self._columns = dict(columns or {})
        self._decimal = decimal
        self._time = None if time is None else str(time)
        self._missing = missing

    def upload(self, data: "Data | None", **arrays: Any) -> Upload:
        """Return the request for data, or for arrays by name."""
        given = {name: values for name, values in arrays.items() if values is not None}
        if data is not None and given:
            raise ValueError(f"expected either data or {', '.join(given)}, got both")
        if isinstance(data, np.ndarray) and data.dtype.names is None:
            raise ValueError("expected arrays by name, as in learn(states=x, inputs=u), or a list of episodes, as in [(x, u)]")
        if data is None and not given:
            return Upload({})
        if data is not None and not (_is_file(data) or isinstance(data, Iterable)):
            raise TypeError(f"data: expected a file, a frame, or a list of those or of episodes, got a {type(data).__name__}")
        several: Any = [data] if _is_file(data) or is_series(data) or labels_of(data) is not None else data
        logs = [self._arrays(given)] if data is None else [self._log(log) for log in several]
        plain = [log for log in logs if isinstance(log, _Arrays) and self._is_plain(log)]
        if len(plain) == len(logs):
            return Upload(self._json([log.blocks for log in plain]))
        return self._files([self._table(log) if isinstance(log, _Arrays) else log for log in logs])

    def _headers(self, names: list[str]) -> list[str]:
        return [header_of(self._columns.get(name, name)) for name in names]

    def _log(self, log: Any) -> _File | Table | _Arrays:
        if _is_file(log):
            return _read(log)
        if is_series(log):
            log = log.to_frame()
        labels = labels_of(log)
        if hasattr(log, "iloc"):
            return self._indexed(_table_of(log), log.index)
        if labels is not None and not isinstance(log, tuple):
            columns = [column_of(log[label]) for label in labels]
            if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
                raise ValueError(f"data: expected flat columns of one length, got shapes {[c.shape for c in columns]}")
            return Table([header_of(label) for label in labels], columns)
        if not isinstance(log, tuple | list) or not 1 <= len(log) <= 3:
            raise ValueError(f"data: expected files, frames or episodes (states, inputs), got a {type(log).__name__} among them")
        return self._arrays(dict(zip(("states", "inputs", "times"), log, strict=False)))

    def _indexed(self, table: Table, index: Any) -> Table:
        episode = None if self._layout.regression or EPISODE in self._layout.names else self._headers([EPISODE])[0]
        add_index(table, index, self._headers(self._layout.names), episode, self._time)
        return table

    def _arrays(self, given: Json) -> _Arrays:
        times = given.pop("times", None)
        leader: Any = None
        blocks = {}
        for block, values in given.items():
            if values is None:
                continue
            names = self._layout.names_in(block)
            labels = [str(label) for label in labels_of(values) or []]
            if block == "next_states" and find(str(self._columns.get(names[0], names[0])), labels) is None:
                names = self._layout.states
            wanted = [str(self._columns.get(name, name)) for name in names]
            values = framed(values, wanted)
            if block in ("states", "regressors"):
                leader = values
            elif not is_series(values):
                values = aligned(block, values, leader, later=block != "inputs")
            blocks[block] = rows(block, values, wanted, self._layout.names)
        if "states" not in blocks or not blocks.keys() <= {"states", "inputs"}:
            if times is not None:
                raise ValueError(f"times: expected them beside states and inputs alone, got {', '.join(blocks) or 'neither'}")
            if len({len(block) for block in blocks.values()}) > 1:
                counts = ", ".join(f"{len(values)} in {block}" for block, values in blocks.items())
                raise ValueError(f"expected equally many rows, got {counts}")
            return _Arrays(blocks)
        count = len(blocks["states"])
        if "inputs" not in blocks:
            blocks["inputs"] = rows("inputs", np.empty((count, 0)), self._layout.inputs)
        if count - len(blocks["inputs"]) not in (0, 1):
            raise ValueError(f"episode: expected as many inputs as states or one fewer, got {len(blocks['inputs'])} and {count}")
        if times is not None:
            times = column_of(aligned("times", times, leader))
            if times.shape != (count,):
                raise ValueError(f"times: expected one for each of the {count} states, got shape {times.shape}")
        return _Arrays(blocks, times, leader.index if hasattr(leader, "iloc") and not is_series(leader) else None)

    def _is_plain(self, log: _Arrays) -> bool:
        """Tell whether the rows can be learned just as they stand."""
        if log.times is not None:
            return False
        if self._missing == "skip" and any(np.isnan(block).any() for block in log.blocks.values()):
            return False
        if log.index is None:
            return True
        labels = self._indexed(Table([], []), log.index)
        return not labels.headers and not labels.guesses

    def _json(self, logs: list[dict[str, Array]]) -> Json:
        layout = self._layout
        if len(logs) == 1 and logs[0].keys() != {"states", "inputs"}:
            return {block: whole(block, values, layout.names_in(block), _SKIP) for block, values in logs[0].items()}
        episodes = []
        for blocks in logs:
            states = whole("states", blocks["states"], layout.states, _SKIP)
            inputs = blocks["inputs"]
            if not layout.last_input or np.isnan(inputs[-1:]).any():
                inputs = inputs[: len(states) - 1]  # the last leads nowhere, and may be NaN
            episodes.append({"states": states, "inputs": whole("inputs", inputs, layout.inputs, _SKIP)})
        longest = max((len(episode["states"]) for episode in episodes), default=0)
        if episodes and longest < layout.delays + 2:
            raise ValueError(f"episode: expected {layout.delays + 2} or more states, got {longest}")
        return {"episodes": episodes}

    def _table(self, log: _Arrays) -> Table:
        table = Table([], [])
        count = max(len(values) for values in log.blocks.values())
        for block, values in log.blocks.items():
            padded = np.pad(values, ((0, count - len(values)), (0, 0)), constant_values=np.nan)
            for header, column in zip(self._headers(self._layout.names_in(block)), padded.T, strict=True):
                table.add(header, column)
        if log.times is not None:
            table.add_clock(log.times, None if self._time == "none" else self._time, [])
        return table if log.index is None else self._indexed(table, log.index)

    def _mapping(self, tables: list[Table]) -> dict[str, str]:
        """Return `columns` for the server. A number is a frame's label if there is one, and otherwise a position."""
        present = {header for table in tables for header in table.headers}
        wanted = {name: name for name in self._layout.names} | self._columns
        headers = {name: header_of(label) if header_of(label) in present else str(label) for name, label in wanted.items()}
        return {name: header for name, header in headers.items() if name in self._columns or header != name}

    def _files(self, logs: list[_File | Table]) -> Upload:
        tables = [log for log in logs if isinstance(log, Table)]
        guesses = [guess for table in tables for guess in table.guesses]
        mapping = self._mapping(tables)
        only_tables = len(tables) == len(logs)
        if len(logs) > _MOST_FILES or self._layout.is_large(sum(len(table) * len(table.headers) for table in tables)):
            parts = [part for table in tables if (part := thin(table, self._layout, mapping, self._time))]
            runs = [blocks for part in parts for blocks in part.runs]
            if len(parts) == len(logs) and (len(runs) == 1 or all(blocks.keys() == {"states", "inputs"} for blocks in runs)):
                used = {name: header for part in parts for name, header in part.headers.items()}
                return Upload(self._json(runs), guesses=guesses, columns=used)
        clocks = {None if table.clock is None else table.headers[table.clock] for table in tables}
        query = {
            "columns": [_pair(name, header, self._known) for name, header in mapping.items()],
            "decimal": self._decimal or ("point" if only_tables else None),
            "time": self._time or (clocks.pop() if only_tables and len(clocks) == 1 else None),
            "missing": self._missing,
        }
        files = [log if isinstance(log, _File) else _File("", Content(log.csv(self._decimal), _CSV)) for log in logs]
        if len(files) == 1:
            return Upload(files[0].content, query, guesses, in_memory=bool(tables))
        form = [
            (f"log{i}", (file.name or f"data[{i}]", file.content.data, file.content.media_type or "application/octet-stream"))
            for i, file in enumerate(files)
        ]
        return Upload(Content(*encode_multipart_formdata(form)), query, guesses, in_memory=bool(tables))
