"""Keywords as a request. The command's own flags check them, so only those that hold data are named here."""

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from ._child import Child
from ._errors import InputError
from ._ids import Codec, Column, FileCodec, as_column, codec_for
from ._tables import Frame, as_frame, frame_of_rows, rows_of_mapping

_ID_LISTS = ("sources", "targets", "users")
# The columns of each table that may stand in for a file. A third is optional.
_TABLES = {"pairs": ("source", "target"), "seed_sets": ("query", "vertex", "weight"), "priors": ("vertex", "state", "prior")}
_PATHS = ("report", "checkpoint", "profile", "config")
_DURATIONS = ("wait", "link_delay")


class Request:
    """A call of the child, which can be sent again."""

    def __init__(self, action: str, task: str, keywords: Mapping[str, object], codec: Codec, users: Codec) -> None:
        self.action, self.task, self.path = action, task, ""
        self.quiet = bool(keywords.get("quiet"))
        self.tables: dict[str, pa.Table] = {}
        self.files: list[str] = []  # that it may read
        # The way back to the names of queries and of states.
        self.names: Codec = FileCodec()
        self._codec, self._users = codec, users
        self._keywords = [{"name": name, **self._value(name, value)} for name, value in keywords.items() if value is not None]

    def send(self, child: Child) -> None:
        tables = [{"path": path, "names": table.column_names, "rows": len(table)} for path, table in self.tables.items()]
        child.ask({"action": self.action, "task": self.task, "path": self.path, "keywords": self._keywords, "tables": tables})
        for table in self.tables.values():
            child.send_table(table.to_batches())

    def _value(self, name: str, value: object) -> dict[str, str | list[str]]:
        if name in _ID_LISTS:
            codec = self._users if name == "users" else self._codec
            return {"items": _filled(name, [codec.name(one) for one in ([value] if codec.is_one(value) else _plain(value))])}
        if isinstance(value, (str, os.PathLike)):
            text = os.fsdecode(value)
            if text and (name in _TABLES or name == "vertices" or name.endswith("_file")):
                self.files.append(text := _absolute(text))
            elif text and name in _PATHS:
                text = _absolute(text)
            return {"text": text}
        if name in _TABLES or name == "vertices":
            path = f"`{name}`"
            self.tables[path] = self._vertices(value) if name == "vertices" else self._table(name, value)
            return {"text": path}
        if isinstance(value, Iterable) and getattr(value, "ndim", None) != 0:
            return {"items": _filled(name, [_text(name, item) for item in value])}
        return {"text": _text(name, value)}

    def _vertices(self, value: object) -> pa.Table:
        if isinstance(value, pa.Table):
            return value
        return pa.table([self._codec.encode(as_column(_plain(value)))], ["vertex"])

    def _table(self, keyword: str, value: object) -> pa.Table:
        wanted = _TABLES[keyword]
        frame = as_frame(value)
        if frame is None and isinstance(value, Mapping):
            is_one = Codec().is_one if keyword == "priors" else self._codec.is_one
            frame = frame_of_rows([row[: len(wanted)] for row in rows_of_mapping(value, is_one)], keyword)
        if frame is None:
            rows = _plain(value)
            if keyword == "seed_sets" and not all(isinstance(row, tuple) for row in rows):  # they may as well be the sets
                raise InputError("`seed_sets` needs a name for each set, as in dict(enumerate(sets)), or tuples of query and vertex")
            frame = frame_of_rows(rows, keyword)
        columns = []
        for name, place in zip(wanted, _places(frame, wanted, keyword), strict=False):
            columns.append(frame.numbers(place) if name in ("weight", "prior") else self._ids(name, frame.filled(place)))
        return pa.table(columns, wanted[: len(columns)])

    def _ids(self, name: str, column: Column) -> pa.ChunkedArray:
        if name in ("query", "state"):
            self.names = codec_for(column)
            return self.names.encode(column)
        return self._codec.encode(column)


def _places(frame: Frame, wanted: Sequence[str], keyword: str) -> list[int]:
    named = [frame.find(name) for name in wanted]
    if None not in named[:2]:
        return [place for place in named if place is not None]
    if not 2 <= len(frame.names) <= len(wanted):
        raise InputError(f"`{keyword}` needs rows of {', '.join(wanted[:2])}" + "".join(f" and perhaps {name}" for name in wanted[2:]))
    return list(range(len(frame.names)))


def _absolute(path: str) -> str:
    """The child stays in its first folder, wherever this process goes."""
    return os.path.abspath(os.path.expanduser(path))


def _plain(values: object) -> list[Any]:
    for method in ("tolist", "to_pylist", "to_list"):
        if hasattr(values, method):
            return list(getattr(values, method)())
    return list(values) if isinstance(values, Iterable) else [values]


def _filled(name: str, items: list[str]) -> list[str]:
    if not items:
        raise InputError(f"`{name}` is empty")
    return items


def _text(name: str, value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if name in _DURATIONS and isinstance(value, numbers.Real):
        return f"{float(value):.9f}s"
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
