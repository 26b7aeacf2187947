"""Tables of pandas, Polars and Arrow, read a column at a time."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa
import pyarrow.compute as pc

from ._errors import InputError, warn
from ._ids import Column, as_column

if TYPE_CHECKING:
    import pandas
    import polars

_END_NAMES = [("source", "target"), ("src", "dst"), ("from", "to"), ("u", "v"), ("origin", "destination")]
_ROW_KEYS = {"unnamed: 0", "index", "edge_id", "edgeid", "link_id"}
# A column with one of these words in its name is no weight, unless `columns` says so.
_NO_WEIGHT = {"id", "osmid", "key", "index", "timestamp", "ts", "date", "datetime", "at", "year", "type", "label", "class"}


def _words(name: Hashable) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(name))}


def may_weigh(name: Hashable) -> bool:
    return not _words(name) & _NO_WEIGHT


def is_instance(data: object, module: str, name: str) -> bool:
    """Test for a class of a library without importing that."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


@dataclass
class Frame:
    names: list[Hashable]
    fetch: Callable[[int], Column]
    is_matrix: bool = False

    def column(self, place: int) -> Column:
        column = self.fetch(place)
        if not isinstance(column, list) and pa.types.is_dictionary(column.type):
            column = pa.chunked_array([chunk.dictionary.take(chunk.indices) for chunk in _plain_chunks(column)] or [[]])
        return column

    def filled(self, place: int) -> Column:
        column = self.column(place)
        if isinstance(column, list):
            row = next((row for row, value in enumerate(column) if value is None), -1)
        elif column.null_count or pa.types.is_floating(column.type):
            row = pc.index(column.is_null(nan_is_null=True), True).as_py()
        else:
            row = -1
        if row >= 0:
            raise InputError(f"the column {self.names[place]!r} has no value in row {row}")
        return column

    def numbers(self, place: int) -> pa.ChunkedArray:
        return as_numbers(self.filled(place), f"the column {self.names[place]!r}")

    def is_numeric(self, place: int) -> bool:
        column = self.fetch(place)
        return not isinstance(column, list) and any(test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal))

    def find(self, name: str) -> int | None:
        return next((place for place, own in enumerate(self.names) if str(own).lower() == name), None)

    def place(self, wanted: Hashable) -> int:
        """Find a column by its name, or else by its position from 1."""
        if wanted in self.names:
            return self.names.index(wanted)
        if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(self.names):
            return int(str(wanted)) - 1
        raise InputError(f"`columns`: the table has no column {wanted!r}; it has {self.names}")


def _plain_chunks(column: pa.ChunkedArray) -> list[pa.DictionaryArray]:
    if column.type.value_type != pa.string_view():  # Arrow cannot take from these
        return list(column.chunks)
    return [pa.DictionaryArray.from_arrays(chunk.indices, chunk.dictionary.cast(pa.large_string())) for chunk in column.chunks]


def as_numbers(values: Column | Sequence[object], what: str) -> pa.ChunkedArray:
    try:
        if isinstance(values, pa.ChunkedArray):
            return values.cast(pa.float64(), safe=False)
        return pa.chunked_array([[float(value) for value in values]], pa.float64())  # type: ignore[arg-type]
    except (ValueError, TypeError, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{what} must hold numbers: {error}") from None


def _from_series(series: pandas.Series) -> Column:
    if series.dtype == object:
        values = series.where(series.notna(), None).tolist()
        return pa.chunked_array([pa.array(values)]) if set(map(type, values)) in ({str}, {float}) else as_column(values)
    try:
        array = pa.array(series, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # categories of several types
        return _from_series(series.astype(object))
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _is_matrix(frame: pandas.DataFrame) -> bool:
    """Tell a pivot table or an adjacency matrix by its labels. Three columns may well be edges."""
    pivoted = frame.index.name is not None and frame.columns.name is not None
    return len(frame.columns) > 3 and (pivoted or frame.index.equals(frame.columns))


def as_frame(data: object) -> Frame | None:
    if is_instance(data, "pandas", "DataFrame"):
        frame = cast("pandas.DataFrame", data)
        if frame.index.nlevels > 1 and all(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()  # as after groupby, or in OSMnx's table of edges
        return Frame(list(frame.columns), lambda place: _from_series(frame.iloc[:, place]), _is_matrix(frame))
    if is_instance(data, "polars", "LazyFrame"):
        return as_frame(cast("polars.LazyFrame", data).collect())
    if is_instance(data, "polars", "DataFrame"):
        series = cast("polars.DataFrame", data).get_columns()
        return Frame([one.name for one in series], lambda place: pa.chunked_array([series[place].to_arrow()]))
    if isinstance(data, pa.RecordBatch) or hasattr(data, "__arrow_c_stream__") and not is_instance(data, "pandas", "Series"):
        table = pa.table(data)
        return Frame(table.column_names, table.column)
    return None


def frame_of_rows(rows: Sequence[Sequence[Hashable]], keyword: str) -> Frame:
    try:
        columns = list(zip(*rows, strict=True))
    except (TypeError, ValueError):
        raise InputError(f"`{keyword}` takes a path, a table, or rows of equal length") from None
    return Frame(list(range(len(columns))), lambda place: as_column(columns[place]))


def rows_of_mapping(mapping: Mapping[Hashable, Any], is_one: Callable[[object], bool]) -> list[tuple[Hashable, ...]]:
    """Flatten {key: value}, {key: [values]} or {key: {value: weight}}."""
    rows: list[tuple[Hashable, ...]] = []
    for key, values in mapping.items():
        if not isinstance(values, Mapping):
            members = [values] if is_one(values) else list(values)
            if not members:
                raise InputError(f"{key!r} has an empty list")
            rows += [(key, member, 1.0) for member in members]
        else:
            rows += [(key, member, weight) for member, weight in values.items()]
    return rows


def edge_columns(frame: Frame, columns: Sequence[Hashable] | None, weighted: bool, ratings: bool) -> list[int]:
    """Return the places of the source, the target and any weight. No value has a say in it."""
    if columns:
        places = [frame.place(name) for name in columns]
        if len(set(places)) != len(places):
            raise InputError("`columns` picks a column twice")
        return places[: 2 + weighted]
    if frame.is_matrix:
        raise InputError("the frame looks like a matrix; give frame[frame != 0].stack().dropna().reset_index(), which has a row for each edge, or `columns`")
    if len(frame.names) < 2:
        raise InputError(f"a table of edges needs two columns, and this one has {frame.names}")
    ends = _ends(frame, ratings)
    if not weighted:
        return ends
    rest = [place for place in range(len(frame.names)) if place not in ends and str(frame.names[place]).lower() not in _ROW_KEYS]
    for name in ["rating", "weight"] if ratings else ["weight", "rating"]:
        if (place := frame.find(name)) is not None and place in rest:
            return [*ends, place]
    barred = _NO_WEIGHT | {"time"} if ratings else _NO_WEIGHT
    numeric = [place for place in rest if not _words(frame.names[place]) & barred and frame.is_numeric(place)]
    if len(numeric) == 1 and (len(rest) == 1 or ratings):
        return [*ends, numeric[0]]
    if numeric:
        example = [frame.names[place] for place in (*ends, numeric[0])]
        warn(f"no column is named weight, so the edges are unweighted; columns={example} picks one, and unweighted=True confirms it")
    return ends


def _ends(frame: Frame, ratings: bool) -> list[int]:
    def mentioning(word: str) -> list[int]:
        exact = frame.find(word)
        return [exact] if exact is not None else [place for place, name in enumerate(frame.names) if word in _words(name)]

    for source_word, target_word in [("user", "item")] * ratings + _END_NAMES:
        sources, targets = mentioning(source_word), mentioning(target_word)
        if len(sources) == len(targets) == 1 and sources != targets:
            return sources + targets
    free = [place for place, name in enumerate(frame.names) if len(frame.names) == 2 or str(name).lower() not in _ROW_KEYS]
    if len(free) < 2 or len(free) > 2 and str(frame.names[free[0]]).lower() == "id":  # of the edge, or of its source?
        raise InputError(f"cannot tell which of {frame.names} are source and target; `columns` picks them")
    return [free[1], free[0]] if ratings and mentioning("user") == [free[1]] else free[:2]
