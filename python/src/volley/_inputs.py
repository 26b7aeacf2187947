"""Each kind of graph that Python holds, as typed columns of edges."""

from __future__ import annotations

import numbers
import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from ._errors import InputError, UsageError, warn
from ._ids import Codec, Column, FileCodec, as_column, codec_for
from ._tables import Frame, as_frame, as_numbers, edge_columns, is_instance, may_weigh

if TYPE_CHECKING:
    import igraph
    import networkx
    import scipy.sparse

# These say how to parse a file.
_FILE_KEYWORDS = ("format", "header", "no_header", "delimiter", "decimal", "sheet", "vertex_id", "columns")


@dataclass
class Input:
    """A file, or edges with the way back to their ids."""

    path: str = "the graph"
    edges: pa.Table | None = None
    codec: Codec = field(default_factory=Codec)
    sides: Sequence[Codec] = (FileCodec(), FileCodec())


def read(data: object, keywords: dict[str, Any], ratings: bool) -> Input:
    """Convert data. Keywords that this uses up are removed, and those that the data implies are set."""
    if isinstance(data, (str, os.PathLike)):
        path = os.path.expanduser(os.fsdecode(data))
        if path in ("", "-"):
            raise InputError(f"{path!r} is no path of a graph")
        return Input(path)
    if ratings:
        keywords["bipartite"] = True
    if is_instance(data, "networkx", "Graph"):
        found = _from_networkx(data, keywords)
    elif is_instance(data, "igraph", "Graph"):
        found = _from_igraph(data, keywords)
    elif "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data):
        found = _from_matrix(data, keywords)
    elif frame := as_frame(data):
        found = _from_frame(frame, keywords, ratings)
    elif hasattr(data, "__array__"):
        found = _from_array(data, keywords)
    else:
        raise UsageError(
            "a graph is a path, a pandas, Polars or Arrow table, a SciPy sparse matrix, a (2, E) array, "
            f"or a NetworkX or igraph graph, not {type(data).__name__}"
        )
    for name in _FILE_KEYWORDS:
        if keywords.pop(name, None):
            warn(f"`{name}` has no effect on a {type(data).__name__}")
    return found


def _edges(ends: Sequence[Column], weights: pa.ChunkedArray | None, codec: Codec | None, names: Sequence[str] = ("source", "target")) -> Input:
    """Without a codec, the graph is bipartite and each side gets its own."""
    sides = [codec or codec_for(end) for end in ends]
    columns = [side.encode(end) for side, end in zip(sides, ends, strict=True)]
    table = pa.table(columns, list(names)) if weights is None else pa.table([*columns, weights], [*names, "weight"])
    return Input(edges=table, codec=codec or Codec(), sides=sides)


def _columns(keywords: dict[str, Any]) -> list[Hashable] | None:
    columns = keywords.pop("columns", None)
    if columns is None:
        return None
    names = list(columns.split(",") if isinstance(columns, str) else columns)
    if len(names) not in (2, 3):
        raise InputError(f"`columns` takes a source, a target and perhaps a weight, not {names}")
    return names


def _from_frame(frame: Frame, keywords: dict[str, Any], ratings: bool) -> Input:
    places = edge_columns(frame, _columns(keywords), not keywords.get("unweighted"), ratings)
    ends = [frame.filled(place) for place in places[:2]]
    weights = frame.numbers(places[2]) if len(places) > 2 else None
    codec = None
    if not keywords.get("bipartite"):
        listed = keywords.get("vertices")
        if listed is None or isinstance(listed, (str, os.PathLike)):
            codec = codec_for(*ends)
        else:
            keywords["vertices"] = listed = listed.tolist() if hasattr(listed, "tolist") else list(listed)
            codec = codec_for(*ends)
            codec = codec if type(codec) is Codec else codec_for(*ends, listed)
    return _edges(ends, weights, codec, [str(frame.names[place]) for place in places[:2]])


def _from_array(data: object, keywords: dict[str, Any]) -> Input:
    import numpy

    array = numpy.asarray(data)
    if array.ndim != 2 or len(array) != 2:
        hint = "transpose it" if array.shape[1:] == (2,) else "give an adjacency matrix as a SciPy sparse one"
        raise InputError(f"an array of edges has the shape (2, E), not {array.shape}; {hint}")
    if array.dtype.kind not in "iu":
        raise InputError(f"an array of edges holds integers, not {array.dtype}; a table may have other ids")
    ends = [pa.chunked_array([row]) for row in array.astype(array.dtype.newbyteorder("="), copy=False)]
    if keywords.get("bipartite"):
        return _edges(ends, None, None)
    count = keywords.get("vertex_count")
    if array.size and count is not None and not 0 <= array.min() <= array.max() < count:
        raise InputError(f"the array has vertices from {array.min()} to {array.max()}, and vertex_count={count} allows 0 to {count - 1}")
    if array.size and count is None and (array.min() != 0 or len(pc.unique(array.ravel())) != array.max() + 1):
        warn("some numbers have no edge, so rows and columns of to_scipy will not match the ids; `vertex_count` keeps the numbering")
    return _edges(ends, None, codec_for(*ends))


def _from_matrix(data: scipy.sparse.sparray, keywords: dict[str, Any]) -> Input:
    import numpy

    if data.ndim != 2 or data.dtype.kind not in "biuf":
        raise InputError(f"a matrix of a graph has two dimensions and real entries, not the shape {data.shape} and {data.dtype}")
    matrix = data.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    height, width = matrix.shape
    rows, columns, values = numpy.repeat(numpy.arange(height), numpy.diff(matrix.indptr)), matrix.indices[: matrix.nnz], matrix.data[: matrix.nnz]
    bipartite = keywords.get("bipartite") or height != width
    kept = values if values.dtype == bool else None
    if not bipartite and keywords.get("undirected") and _is_symmetric(matrix):
        kept = rows <= columns if kept is None else kept & (rows <= columns)  # each edge is listed twice
    if kept is not None:
        rows, columns, values = rows[kept], columns[kept], values[kept]
    ends = [pa.chunked_array([end.astype("int64", copy=False)]) for end in (rows, columns)]
    weights = None if (values == 1).all() else pa.chunked_array([values.astype("float64", copy=False)])
    if bipartite:
        _imply(keywords, "vertices", [f"row:{i}" for i in range(height)] + [f"column:{i}" for i in range(width)])
        keywords["bipartite"] = True
        return _edges(ends, weights, None, ["row", "column"])
    keywords["vertex_count"] = max(height, keywords.get("vertex_count") or 0)
    return _edges(ends, weights, codec_for(*ends))


def _is_symmetric(matrix: scipy.sparse.csr_array) -> bool:
    flipped = matrix.tocsc()
    return all(bool((getattr(matrix, part)[: len(getattr(flipped, part))] == getattr(flipped, part)).all()) for part in ("indptr", "indices", "data"))


def _imply(keywords: dict[str, Any], name: str, value: object) -> None:
    if keywords.get(name) is not None:
        raise InputError(f"`{name}` does not apply to a graph that lists its own vertices")
    keywords[name] = value


def _weight_attribute(keywords: dict[str, Any]) -> tuple[Hashable | None, bool]:
    """Return the edge attribute to read, if any, and whether the user named it."""
    columns = _columns(keywords)
    if keywords.get("unweighted") or columns and len(columns) == 2:
        return None, False
    return (columns[2], True) if columns else ("weight", False)


def _weights(values: Sequence[object], attribute: Hashable, named: bool, first_edge: Mapping[Hashable, object]) -> pa.ChunkedArray | None:
    """An edge without the attribute weighs 1, as in NetworkX."""
    missing = sum(value is None for value in values)
    if named and values and missing == len(values):
        raise InputError(f"`columns`: no edge has the attribute {attribute!r}")
    if missing == len(values):
        numeric = [name for name, value in first_edge.items() if isinstance(value, numbers.Real) and not isinstance(value, bool)]
        if unused := [name for name in numeric if may_weigh(name)]:
            warn(f"no edge has a weight, so each counts as 1; columns=['source', 'target', NAME] picks one of {unused}, and unweighted=True confirms it")
        return None
    if named and missing:
        warn(f"{missing} of {len(values)} edges lack the attribute {attribute!r}, and weigh 1")
    return as_numbers([1 if value is None else value for value in values], f"the edge attribute {attribute!r}")


def _from_numbered(nodes: list[Hashable], ends: Sequence[Sequence[int]], weights: pa.ChunkedArray | None, keywords: dict[str, Any]) -> Input:
    if keywords.get("bipartite"):
        raise InputError("users and items, or any two sides, come from a table or a matrix, whose columns tell them apart")
    column = as_column(nodes)
    codec = codec_for(column)
    ids = codec.encode(column)
    _imply(keywords, "vertices", pa.table([ids], ["vertex"]))
    found = _edges([ids.take(pa.array(end, pa.int64())) for end in ends], weights, Codec(sent_as=ids.type))
    found.codec = codec
    return found


def _from_networkx(graph: networkx.Graph, keywords: dict[str, Any]) -> Input:
    attribute, named = _weight_attribute(keywords)
    number = {node: place for place, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    weights = None if attribute is None else _weights([edge[2].get(attribute) for edge in edges], attribute, named, edges[0][2] if edges else {})
    if not graph.is_directed():
        keywords["undirected"] = True
    keywords.setdefault("multigraph", graph.is_multigraph())
    return _from_numbered(list(graph), [[number[edge[end]] for edge in edges] for end in (0, 1)], weights, keywords)


def _from_igraph(graph: igraph.Graph, keywords: dict[str, Any]) -> Input:
    attribute, named = _weight_attribute(keywords)
    values = graph.es[attribute] if attribute in graph.edge_attributes() else [None] * graph.ecount()
    weights = None if attribute is None else _weights(values, attribute, named, graph.es[0].attributes() if values else {})
    label = keywords.pop("vertex_id", None) or ("name" if "name" in graph.vertex_attributes() else "id")
    if label != "id" and label not in graph.vertex_attributes():
        raise InputError(f"`vertex_id`: the vertices have no attribute {label!r}")
    nodes = list(range(graph.vcount())) if label == "id" else graph.vs[label]
    if len(set(nodes)) != len(nodes):
        raise InputError(f'several vertices have the same {label}; vertex_id="id" uses their numbers')
    if not graph.is_directed():
        keywords["undirected"] = True
    keywords.setdefault("multigraph", graph.has_multiple())
    edges = graph.get_edgelist()
    return _from_numbered(nodes, [[edge[end] for edge in edges] for end in (0, 1)], weights, keywords)
