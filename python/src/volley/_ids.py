"""Ids of any type, as the engine's integers or strings and back."""

import contextlib
import numbers
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from ._errors import InputError

# A column is a list where Arrow has no type for its values.
Column: TypeAlias = pa.ChunkedArray | list[Hashable]

_VALID_ID = re.compile(r"[^\x00-\x08\x0a-\x1f\ud800-\udfff]{1,4000}")
_CAST_ERRORS = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, OverflowError, TypeError, UnicodeError)


@dataclass
class Labels:
    """Ids as the user knows them. Where Arrow cannot hold them, `array` has their names."""

    array: pa.Array
    objects: list[Hashable] | None = None

    def take(self, places: pa.Array) -> "Labels":
        objects = self.objects
        return Labels(self.array.take(places), objects and [objects[place] for place in places.to_pylist()])

    def to_list(self) -> list[Hashable]:
        return list(self.objects or self.array.to_pylist())


class Codec:
    """Ids that are integers or strings to the engine as they are, and come back as `kind`."""

    def __init__(self, kind: pa.DataType | None = None, sent_as: pa.DataType | None = None) -> None:
        self._kind, self._sent_as = kind, sent_as

    def encode(self, column: Column) -> pa.ChunkedArray:
        if isinstance(column, list):
            return pa.chunked_array([[self.name(value) for value in column]], pa.large_string())
        for kind in [self._sent_as] if self._sent_as else [pa.int64()] * (not _is_text(column.type)) + [pa.large_string()]:
            with contextlib.suppress(*_CAST_ERRORS):
                return column.cast(kind)
        return self.encode(column.to_pylist())

    def name(self, value: object) -> str:
        if isinstance(value, pa.Scalar):
            value = value.as_py()
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral) and float(value).is_integer():
            return str(int(float(value)))
        return str.__str__(value) if isinstance(value, str) else str(value)

    def is_one(self, value: object) -> bool:
        """Tell one id from a collection of them."""
        return isinstance(value, (str, bytes)) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0

    def decode(self, ids: pa.Array) -> Labels:
        for kind in (self._kind, pa.int64() if pa.types.is_integer(ids.type) else pa.string()):
            if kind:
                with contextlib.suppress(*_CAST_ERRORS):  # `vertices` may have added ids of another kind
                    return Labels(ids.cast(kind))
        return Labels(ids)


class ObjectCodec(Codec):
    """Any hashable ids. Each gets a distinct name, which files and messages show."""

    def __init__(self, values: Iterable[Hashable], kind: pa.DataType | None = None) -> None:
        super().__init__(kind)
        self._names: dict[object, str] = {}
        self._values: dict[str, Hashable] = {}
        for value in dict.fromkeys(values):
            name = str(value)
            if name in self._values or not _VALID_ID.fullmatch(name):
                name = ascii(value)[:1000].replace("\n", " ")
            while name in self._values or not _VALID_ID.fullmatch(name):
                name = f"{type(value).__name__}#{len(self._values)}{'#' * len(name)}"
            self._names[value], self._values[name] = name, value

    def encode(self, column: Column) -> pa.ChunkedArray:
        return super().encode(as_list(column))

    def _has(self, value: object) -> bool:
        try:
            return value in self._names
        except TypeError:
            return False

    def name(self, value: object) -> str:
        if not self._has(value):
            raise InputError(f"{value!r} is not a vertex of the graph")
        return self._names[value]

    def is_one(self, value: object) -> bool:
        return self._has(value) or super().is_one(value)

    def decode(self, ids: pa.Array) -> Labels:
        names = ids.cast(pa.string())
        objects = [self._values.get(name, name) for name in names.to_pylist()]
        if self._kind or len(set(map(type, objects))) == 1:
            with contextlib.suppress(*_CAST_ERRORS):
                array = pa.array(objects, self._kind)
                if array.to_pylist() == objects and not array.null_count:
                    return Labels(array)
        return Labels(names, objects)


class FileCodec(Codec):
    """Ids from a file, which are integers if all are spelled as such."""

    def decode(self, ids: pa.Array) -> Labels:
        with contextlib.suppress(pa.ArrowInvalid):
            if _is_text(ids.type) and (integers := ids.cast(pa.int64())).cast(ids.type).equals(ids):
                ids = integers
        return super().decode(ids)


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def as_list(column: Column) -> list[Hashable]:
    return column if isinstance(column, list) else list(column.to_pylist())


def as_column(values: Sequence[Hashable]) -> Column:
    """Return Python's values as Arrow's, if all are integers or all are strings that the engine takes."""
    kinds = set(map(type, values))
    with contextlib.suppress(*_CAST_ERRORS):
        if bool not in kinds and all(issubclass(kind, numbers.Integral) for kind in kinds):
            return pa.chunked_array([pa.array(values, pa.int64())])
        if all(issubclass(kind, str) for kind in kinds) and all(_VALID_ID.fullmatch(str(value)) for value in values):
            return pa.chunked_array([pa.array(values, pa.string())])
    return list(values)


def codec_for(*columns: Column) -> Codec:
    """Return the codec for columns whose ids are of the same vertices."""
    arrays = [column for column in columns if not isinstance(column, list)]
    kinds = {array.type for array in arrays}
    kind = next(iter(kinds)) if len(kinds) == 1 and len(arrays) == len(columns) else None
    if len(arrays) == len(columns):
        if all(map(_is_text, kinds)):
            return Codec(pa.string(), pa.large_string())
        if all(pa.types.is_integer(one) or pa.types.is_floating(one) for one in kinds) and all(map(_fits_int64, arrays)):
            return Codec(kind or pa.int64(), pa.int64())
        if kind == pa.uint64():
            return Codec(kind, pa.large_string())
    return ObjectCodec((value for column in columns for value in as_list(column)), kind)


def _fits_int64(column: pa.ChunkedArray) -> bool:
    try:
        column.cast(pa.int64())
    except _CAST_ERRORS:
        return False
    return True


class Vertices:
    """The ids of a loaded graph, in vertex order."""

    def __init__(self, ids: pa.Array, codec: Codec, sides: Sequence[Codec]) -> None:
        self.ids, self._sides = ids, sides
        self.all = codec.decode(ids)
        self._known: dict[int, tuple[Labels, pa.Array]] = {}

    def side(self, side: int, prefix: str) -> tuple[Labels, pa.Array]:
        """Return one side's ids without their prefix and in their own order, and each vertex's place among them."""
        if side not in self._known:
            members = pc.indices_nonzero(pc.starts_with(self.ids, prefix))
            labels = self._sides[side].decode(pc.utf8_slice_codeunits(self.ids.take(members), len(prefix)))
            order = pc.sort_indices(labels.array)
            self._known[side] = labels.take(order), pc.index_in(self.ids, self.ids.take(members.take(order)))
        return self._known[side]
