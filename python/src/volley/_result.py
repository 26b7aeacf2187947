"""The rows of a job, in the form that each library wants."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from ._child import Child
from ._errors import InputError, warn
from ._ids import Labels, Vertices
from ._keywords import Request
from ._progress import Bar
from ._session import HELD_BYTES, Run

if TYPE_CHECKING:
    import pandas
    import polars
    import scipy.sparse

# These follow tasks/result.go.
_Shape = IntEnum("_Shape", ["PAIRS", "RANKED", "SUMMARY", "PER_VERTEX", "EDGES"], start=0)
_Kind = IntEnum("_Kind", ["REAL", "WHOLE", "VERTEX", "LABEL"], start=0)


@dataclass
class _Field:
    """A column of the result, made from the engine's column at `place`."""

    place: int
    labels: Labels | None = None
    # Where each of the engine's numbers is among the labels, if not at that number.
    renumbering: pa.Array | None = None
    whole: bool = False

    def numbers(self, rows: pa.RecordBatch | pa.Table) -> pa.Array:
        column = rows.column(self.place)
        if self.place >= 2:
            column = pc.if_else(pc.less(column, 0), None, column).cast(pa.int64())
        return column if self.renumbering is None else self.renumbering.take(column)

    def values(self, rows: pa.RecordBatch | pa.Table) -> pa.Array:
        if self.labels:
            return self.labels.array.take(self.numbers(rows))
        return rows.column(self.place).cast(pa.int64()) if self.whole else rows.column(self.place)


class Result:
    """The rows of a job, with the columns that the command writes.

    A small result is whole when its job returns. A large one goes on being
    computed as it is read, so `batches` and `write` never hold all of it.
    """

    def __init__(self, start: Callable[[], Run], request: Request, vertices: Vertices, inputs: list[str]) -> None:
        """Results come from the methods of Graph."""
        self._start, self._request, self._vertices, self._inputs = start, request, vertices, inputs
        self._rows: list[pa.RecordBatch] | None = None
        self._begin()
        self._header, self._sources = self._run.header, self._run.sources

    def _begin(self) -> None:
        self._run = self._start()
        if self._run.report:
            self._rows = list(self._run.held)
        else:
            weakref.finalize(self, self._run.abandon).atexit = False

    def _stream(self) -> Iterator[pa.RecordBatch]:
        while self._rows is None:
            if (run := self._run).claim():
                yield from run.rows()
                return
            self._begin()
        yield from self._rows

    def _whole(self) -> pa.Table:
        width = len(self._layout["columns"] or ())
        if self._rows is None:
            self._rows = list(self._watched(self._stream()))
        if self._rows:
            return pa.Table.from_batches(self._rows)
        kinds = [pa.uint32()] * 2 + [pa.float64()] * width
        return pa.table({str(place): pa.array([], kind) for place, kind in enumerate(kinds)})

    def _watched(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """Warn, while there is time to stop, of rows that will not fit in this machine."""
        sources, size, memory = sum(map(len, self._sources)), 0, _machine_memory()
        for rows in batches:
            size += rows.nbytes
            # The caller's table comes on top of the rows.
            if memory and size > HELD_BYTES and (need := 2 * size * sources / (rows.column(0)[-1].as_py() + 1)) > memory:
                warn(f"the result will take about {need / 2**30:.1f} GiB, more than this machine has; ask for fewer rows, or use `batches` or `write`")
                memory = None
            yield rows

    @property
    def _layout(self) -> dict[str, Any]:
        if self._header is None:
            raise InputError("a dry run has no rows; its `report` has the forecast")
        return self._header

    @cached_property
    def _fields(self) -> list[_Field]:
        layout, fields = self._layout, []
        prefixes = [key["TrimPrefix"] for key in layout["keys"] or ()] or [""]
        if layout["shape"] != _Shape.PER_VERTEX:
            fields.append(self._source_field(prefixes[0]))
        if layout["shape"] != _Shape.SUMMARY:
            fields.append(_Field(1, *self._vertices.side(1, prefixes[-1])) if prefixes[-1] else _Field(1, self._vertices.all))
        for place, column in enumerate(layout["columns"] or (), 2):
            field = _Field(place, whole=column["Kind"] == _Kind.WHOLE)
            if column["Kind"] == _Kind.VERTEX:
                field.labels = self._vertices.all
            elif column["Kind"] == _Kind.LABEL:
                field.labels = self._request.names.decode(pa.array(column["Labels"], pa.string()))
            fields.append(field)
        return fields

    def _source_field(self, prefix: str) -> _Field:
        if not self._layout["sources"]:
            return _Field(0, self._vertices.all)
        sources = pa.concat_arrays(self._sources) if self._sources else pa.array([], pa.uint32())
        if self._layout["sources"] == "queries":
            return _Field(0, self._request.names.decode(sources))
        if not prefix:
            return _Field(0, self._vertices.all.take(sources))
        labels, places = self._vertices.side(0, prefix)
        return _Field(0, labels.take(places.take(sources)))

    def _axes(self) -> tuple[Labels, Labels]:
        if self._layout["shape"] in (_Shape.SUMMARY, _Shape.PER_VERTEX) or "step" in self._layout["names"]:
            raise InputError(f"rows of {', '.join(self._layout['names'])} are no matrix of sources by targets; use to_pandas or to_arrow")
        rows, columns = (field.labels for field in self._fields[:2])
        assert rows and columns
        return rows, columns

    @property
    def sources(self) -> list[Any]:
        """The id of each row of `to_scipy`."""
        return self._axes()[0].to_list()

    @property
    def targets(self) -> list[Any]:
        """The id of each column of `to_scipy`."""
        return self._axes()[1].to_list()

    @property
    def report(self) -> dict[str, Any]:
        """What happened, as in the command's JSON report. It waits for the end of the job."""
        self._run.finish()
        while self._run.report is None:
            self._begin()
            self._run.finish()
        return self._run.report

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Yield the rows in order, as they are computed. Leaving early cancels the job."""
        fields, names = self._fields, self._layout["names"]
        for rows in self._stream():
            yield pa.record_batch([field.values(rows) for field in fields], names)

    def to_arrow(self) -> pa.Table:
        """Return the rows as a table. Ids that Arrow has no type for are their text."""
        rows = self._whole()
        return pa.table([field.values(rows) for field in self._fields], self._layout["names"])

    def to_polars(self) -> polars.DataFrame:
        """Return `to_arrow` as a Polars frame."""
        import polars

        return polars.DataFrame(self.to_arrow())

    def to_pandas(self) -> pandas.DataFrame:
        """Return the rows as a frame, with the very objects for ids that Arrow has no type for."""
        import pandas

        table = self.to_arrow()
        frame = table.to_pandas()
        for name, field in zip(table.column_names, self._fields, strict=True):
            if field.labels and field.labels.objects:
                objects: list[Hashable] = [*field.labels.objects, None]
                places = field.numbers(self._whole()).cast(pa.int64()).fill_null(-1).to_numpy()
                frame[name] = pandas.Series(pandas.Series(objects, dtype=object).to_numpy()[places], dtype=object)
            elif table[name].null_count and pa.types.is_integer(table[name].type):  # floats would round them
                frame[name] = pandas.array(table[name].to_pandas(integer_object_nulls=True), "UInt64" if table[name].type == pa.uint64() else "Int64")
        return frame

    def to_scipy(self) -> scipy.sparse.csr_array:
        """Return a matrix with a row for each of `sources` and a column for each of `targets`.

        A distance of 0 is a stored zero, and an unreachable target has no entry. The
        entries are in the order of the rows, so those of `ppr` go by falling score.
        """
        import numpy
        import scipy.sparse

        height, width = (len(axis.array) for axis in self._axes())
        rows = self._whole()
        index = "int32" if max(height, width, len(rows)) < 2**31 else "int64"
        row, column = (field.numbers(rows).to_numpy() for field in self._fields[:2])
        values = self._fields[2].values(rows).to_numpy()
        if self._layout["shape"] == _Shape.EDGES or self._layout["best"]:  # in any order, and a pair may repeat
            _, first = numpy.unique(row.astype("uint64") << numpy.uint64(32) | column.astype("uint64"), return_index=True)
            row, column, values = row[first], column[first], values[first]
        starts = numpy.searchsorted(row, numpy.arange(height + 1, dtype=row.dtype))
        return scipy.sparse.csr_array((numpy.require(values, requirements="W"), column.astype(index), starts.astype(index)), (height, width))

    def write(self, path: str | os.PathLike[str], *, raw_ids: bool = False) -> None:
        """Write a file in the format of its ending, as `--out` does. It appears whole or not at all."""
        layout, fields = self._layout, self._fields
        by_place = {field.place: field for field in fields}
        target = os.path.expanduser(os.fsdecode(path))
        if not target:
            raise InputError("the path to write is empty")
        writer, bar = Child(), Bar("writing", quiet=True)
        try:
            writer.ask({"action": "write", "path": target, "header": layout, "inputs": self._inputs, "raw_ids": raw_ids})
            for place in (0, 1):
                labels = by_place[place].labels if place in by_place else None
                writer.send_table([_names(labels)] if labels else [])
            writer.receive(bar)  # a file that is refused costs no rows
            writer.send_table(self._numbered(rows, by_place) for rows in self._stream())
            writer.receive(bar)
        finally:
            writer.close()

    @staticmethod
    def _numbered(rows: pa.RecordBatch, fields: dict[int, _Field]) -> pa.RecordBatch:
        keys = [(fields[place].numbers(rows) if place in fields else rows.column(place)).cast(pa.int64()) for place in (0, 1)]
        return pa.record_batch(keys + rows.columns[2:], rows.schema.names)

    def __repr__(self) -> str:
        if self._header is None:
            return f"<volley.Result of {self._request.task}: a dry run>"
        count = f"{self._run.report['rows']:,} rows" if self._run.report else "unread rows"
        return f"<volley.Result of {self._request.task}: {count} of {', '.join(self._header['names'])}>"


def _machine_memory() -> int | None:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return None


def _names(labels: Labels) -> pa.RecordBatch:
    ids = labels.array
    try:
        ids = ids.cast(pa.int64() if pa.types.is_integer(ids.type) else pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        ids = pa.array(map(str, ids.to_pylist()), pa.large_string())
    return pa.record_batch([ids], ["id"])
