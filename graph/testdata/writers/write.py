"""Saves an awkward graph in each way that the common Python libraries do.

    python write.py FOLDER

FOLDER/manifest.json lists each file, the flags that it needs, and the graph that it holds.
"""

import json
import sys
import warnings
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq
import scipy.io
import scipy.sparse

Edge = tuple[str, str, float]


@dataclass(frozen=True)
class Graph:
    """What Volley must read. Its vertices are the ends of its edges, and the isolated ones."""

    edges: list[Edge]
    isolated: list[str] = field(default_factory=list)
    directed: bool = True
    weighted: bool = True

    def vertices(self) -> list[str]:
        return list(dict.fromkeys([end for edge in self.edges for end in edge[:2]] + self.isolated))

    def renamed(self, names: dict[str, str]) -> "Graph":
        return replace(self, edges=[(names[u], names[v], w) for u, v, w in self.edges], isolated=[names[v] for v in self.isolated])

    def numbered(self, first: int = 0, step: int = 1) -> "Graph":
        return self.renamed({v: str(first + step * i) for i, v in enumerate(self.vertices())})

    def frame(self, ids: str = "str") -> pd.DataFrame:
        return pd.DataFrame(self.edges, columns=["source", "target", "weight"]).astype({"source": ids, "target": ids})


# Ids that need quoting, escaping or care with their type; a loop; weights that are zero, tiny and large.
TABLE = Graph([
    ('Zoë "Z" Ng', "a, b & <c>", 1.5), ("a, b & <c>", "007", 0.1), ("007", "7", 0.0), ("7", "東京", 2.5e-7),
    ("東京", "東京", 3.0), ("O'Neil; x", 'Zoë "Z" Ng', 123456789.25), ("7", "#tag", 2.0), ("東京", "O'Neil; x", 4.0),
])
WHOLE = replace(TABLE, isolated=["alone"])
# Ids that no float holds, and enough rows to fill many pages.
LONG = Graph([(str(2**62 + i // 3 * 7), str(2**62 + i * i % 977 * 7), i % 50 / 4) for i in range(3000)])


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.graphs: list[Graph] = []
        self.files: list[dict[str, str | int]] = []

    def file(self, name: str, graph: Graph, flags: str = "") -> str:
        """Lists a file, and returns where to write it."""
        if graph not in self.graphs:
            self.graphs.append(graph)
        self.files.append({"name": name, "graph": self.graphs.index(graph), "flags": flags})
        return str(self.path / name)

    def close(self) -> None:
        manifest = {"graphs": [asdict(graph) for graph in self.graphs], "files": self.files}
        (self.path / "manifest.json").write_text(json.dumps(manifest))


def write_pandas(out: Folder) -> None:
    table = TABLE.frame()
    table.to_csv(out.file("pandas.csv", TABLE))
    table.to_csv(out.file("pandas-no-index.csv.gz", TABLE), index=False)
    table.to_csv(out.file("pandas.tsv.bz2", TABLE), index=False, sep="\t")
    table.to_csv(out.file("pandas-german.csv", TABLE), index=False, sep=";", decimal=",", encoding="utf-8-sig")
    table.to_csv(out.file("pandas-utf16.csv", TABLE), index=False, encoding="utf-16")
    table.to_parquet(out.file("pandas.parquet", TABLE))
    table.to_feather(out.file("pandas.feather", TABLE))
    dated = table.assign(seen=datetime(2020, 1, 2), note=["x"] + [None] * (len(table) - 1))
    dated.astype({"target": "category"}).to_feather(out.file("pandas-v1.feather", TABLE), version=1)
    table.to_excel(out.file("pandas.xlsx", TABLE))
    table.to_excel(out.file("pandas-offset.xlsx", TABLE), index=False, startrow=2, startcol=1)
    table.sample(frac=1, random_state=1).to_parquet(out.file("pandas-shuffled.parquet", TABLE))
    table.astype({"source": "category", "target": "category"}).to_parquet(out.file("pandas-category.parquet", TABLE))
    table.astype({"source": "category", "target": "category"}).to_feather(out.file("pandas-category.feather", TABLE))
    table.to_parquet(out.file("pandas-partitioned", TABLE), partition_cols=["weight"], index=False)
    plain = table.set_axis(["a", "b", "weight"], axis=1)
    for name, indexed in {"one": plain.set_index("a"), "two": plain.set_index(["a", "b"]).sort_index()}.items():
        indexed.to_parquet(out.file(f"pandas-index-{name}.parquet", TABLE))
        indexed.to_feather(out.file(f"pandas-index-{name}.feather", TABLE))
        indexed.to_excel(out.file(f"pandas-index-{name}.xlsx", TABLE))
    plain.set_index(["a", "b"]).rename_axis([None, None]).to_parquet(out.file("pandas-index-unnamed.parquet", TABLE))
    tree = Graph([(str(child), str(child // 4), 1.0) for child in range(4, 20, 2)], weighted=False)
    parents = pd.DataFrame({"parent": [int(v) for _, v, _ in tree.edges]}, index=pd.RangeIndex(4, 20, 2, name="child"))
    parents.to_parquet(out.file("pandas-index-range.parquet", tree))
    numbered = TABLE.numbered()
    numbered.frame("float64").to_parquet(out.file("pandas-float-ids.parquet", numbered))
    numbered.frame("float64").to_excel(out.file("pandas-float-ids.xlsx", numbered), index=False)
    np.save(out.file("pandas-records.npy", numbered), numbered.frame("int32").to_records(index=False))
    with pd.ExcelWriter(out.file("pandas-sheets.xlsx", TABLE)) as book:
        pd.DataFrame({"id": TABLE.vertices(), "size": 1}).to_excel(book, sheet_name="Nodes", index=False)
        table.to_excel(book, sheet_name="Edge list", index=False)


def arrow_table(graph: Graph, ids: pa.DataType, weights: pa.DataType | None = None) -> pa.Table:
    sources, targets, values = zip(*graph.edges, strict=True)
    columns = [pa.array(sources).cast(ids), pa.array(targets).cast(ids), pa.array(values).cast(weights or pa.float64())]
    return pa.table(columns, names=["source", "target", "weight"])


def write_pyarrow(out: Folder) -> None:
    table, long = arrow_table(TABLE, pa.string()), arrow_table(LONG, pa.int64())
    pyarrow.csv.write_csv(table, out.file("pyarrow.csv", TABLE))
    for version in ["1.0", "2.0"]:
        pages = {"data_page_version": version, "data_page_size": 512, "write_batch_size": 200, "row_group_size": 1100}
        for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]:
            pq.write_table(long, out.file(f"pyarrow-{codec}-{version}.parquet", LONG), compression=codec, write_page_checksum=True, **pages)
        for ids, encodings in {
            pa.int64(): ["PLAIN", "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"],
            pa.string(): ["PLAIN", "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"],
            pa.decimal128(21, 2): ["DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"],
        }.items():
            for encoding in encodings:
                columns = {"source": encoding, "target": encoding, "weight": "BYTE_STREAM_SPLIT"}
                path = out.file(f"pyarrow-{ids}-{encoding}-{version}.parquet", LONG)
                pq.write_table(arrow_table(LONG, ids), path, use_dictionary=False, column_encoding=columns, **pages)
    pq.write_table(long, out.file("pyarrow-full-dictionary.parquet", LONG), dictionary_pagesize_limit=512, write_batch_size=100)
    pq.write_to_dataset(table, out.file("pyarrow-dataset", TABLE))

    negative = Graph([(u, v, w % 100 // 0.25 / 4) for u, v, w in TABLE.numbered(-3).edges] + [("1", "0", 0.1)])
    typed = {str(ids): (TABLE, arrow_table(TABLE, ids)) for ids in [pa.large_string(), pa.string_view(), pa.binary()]}
    for ids, weights in [(pa.int8(), pa.float16()), (pa.int32(), pa.float32()), (pa.float32(), pa.decimal128(9, 2))]:
        typed[f"{ids}-{weights}"] = (negative, arrow_table(negative, ids, weights))
    for ids, first in [(pa.uint32(), 2**32 - 20), (pa.uint64(), 2**64 - 20), (pa.decimal256(45, 3), -(10**40))]:
        typed[str(ids)] = (TABLE.numbered(first), arrow_table(TABLE.numbered(first), ids))
    rows = len(TABLE.edges)
    others = {"tags": [["a", "b"]] * rows, "seen": [datetime(2020, 1, 2)] * rows, "place": [{"x": 1.0, "y": Decimal(2)}] * rows, "note": [None] * rows}
    typed["nested"] = (TABLE, pa.table(others | dict(zip(table.column_names, table.columns, strict=True))))
    for name, (graph, content) in typed.items():
        pq.write_table(content, out.file(f"pyarrow-{name}.parquet", graph))
        pyarrow.feather.write_feather(content, out.file(f"pyarrow-{name}.feather", graph))
    for compression in [None, "lz4", "zstd"]:
        for kind, start in {"file": pa.ipc.new_file, "stream": pa.ipc.new_stream}.items():
            options = pa.ipc.IpcWriteOptions(compression=compression)
            with start(out.file(f"pyarrow-{kind}-{compression}", LONG), long.schema, options=options) as writer:
                writer.write_table(long, max_chunksize=700)
    with pa.ipc.new_stream(out.file("pyarrow-legacy.arrows", TABLE), table.schema, options=pa.ipc.IpcWriteOptions(use_legacy_format=True)) as writer:
        writer.write_table(table)


def write_polars(out: Folder) -> None:
    table = pl.DataFrame(TABLE.edges, schema=["source", "target", "weight"], orient="row")
    table.write_csv(out.file("polars.csv", TABLE))
    table.with_row_index().write_csv(out.file("polars-index.csv", TABLE))
    categories = table.cast({"source": pl.Categorical, "target": pl.Enum(TABLE.vertices())})
    long = pl.from_pandas(LONG.frame("int64"))
    for name, graph, content in [("text", TABLE, table), ("categories", TABLE, categories), ("long", LONG, long)]:
        content.write_parquet(out.file(f"polars-{name}.parquet", graph))
        content.write_parquet(out.file(f"polars-{name}-lz4.parquet", graph), compression="lz4", data_page_size=1024)
        content.lazy().sink_parquet(out.file(f"polars-{name}-sink.parquet", graph))
        content.write_ipc(out.file(f"polars-{name}.arrow", graph))
        content.write_ipc(out.file(f"polars-{name}-zstd.arrow", graph), compression="zstd")
        content.lazy().sink_ipc(out.file(f"polars-{name}-sink.arrow", graph))
        content.write_ipc_stream(out.file(f"polars-{name}.arrows", graph), compression="lz4")


def write_duckdb(out: Folder) -> None:
    db = duckdb.connect()
    db.register("edges", arrow_table(TABLE, pa.string()))
    db.register("long", arrow_table(LONG, pa.int64()))
    exact = "(SELECT source::DECIMAL(38, 0) AS source, target::UBIGINT AS target, weight::DECIMAL(6, 2) AS weight FROM long)"
    for name, graph, query, options in [
        ("duckdb.csv", TABLE, "edges", "FORMAT csv"),
        ("duckdb.csv.zst", TABLE, "edges", "FORMAT csv, DELIMITER '|'"),
        ("duckdb.parquet", TABLE, "edges", "FORMAT parquet"),
        ("duckdb-text-v2.parquet", TABLE, "edges", "FORMAT parquet, PARQUET_VERSION v2"),
        ("duckdb-long.parquet", LONG, "long", "FORMAT parquet, COMPRESSION zstd"),
        ("duckdb-long-v2.parquet", LONG, "long", "FORMAT parquet, PARQUET_VERSION v2, COMPRESSION lz4"),
        ("duckdb-decimal.parquet", LONG, exact, "FORMAT parquet, COMPRESSION brotli"),
        ("duckdb-threads", LONG, "long", "FORMAT parquet, PER_THREAD_OUTPUT"),
        ("duckdb-partitioned", TABLE, "edges", "FORMAT parquet, PARTITION_BY source"),
        ("duckdb-partitioned-csv", TABLE, "edges", "FORMAT csv, PARTITION_BY source"),
    ]:
        db.execute(f"COPY {query} TO '{out.file(name, graph)}' ({options})")


def write_scipy(out: Folder) -> None:
    graph = WHOLE.numbered()
    edges = np.array([(int(u), int(v), w) for u, v, w in graph.edges])
    ends, count = edges[:, :2].astype(np.int64), len(graph.vertices())
    matrix = scipy.sparse.coo_array((edges[:, 2], ends.T), shape=(count, count))
    for layout in ["csr", "csc", "coo"]:
        for compressed in [True, False]:
            scipy.sparse.save_npz(out.file(f"scipy-{layout}-{compressed}.npz", graph), matrix.asformat(layout), compressed=compressed)
    scipy.sparse.save_npz(out.file("scipy-matrix.npz", graph), scipy.sparse.csr_matrix(matrix))
    nonzero = replace(graph, edges=[edge for edge in graph.edges if edge[2]])
    scipy.sparse.save_npz(out.file("scipy-bool.npz", replace(nonzero, weighted=False)), matrix.tocsr().astype(bool))
    scipy.io.mmwrite(out.file("scipy.mtx", WHOLE.numbered(1)), matrix)

    listed = replace(graph, isolated=[])
    pairs = replace(listed, weighted=False)
    for order, arrange in {"c": np.ascontiguousarray, "fortran": np.asfortranarray}.items():
        np.save(out.file(f"numpy-dense-{order}.npy", nonzero), arrange(matrix.toarray()))
        np.save(out.file(f"numpy-weighted-{order}.npy", listed), arrange(edges.astype(">f8")))
        for dtype in ["<i8", ">i4", "u1", "<f4"]:
            np.save(out.file(f"numpy-rows-{order}-{dtype[-2:]}.npy", pairs), arrange(ends.astype(dtype)))
            np.save(out.file(f"numpy-columns-{order}-{dtype[-2:]}.npy", pairs), arrange(ends.T.astype(dtype)))
    np.save(out.file("numpy-text.npy", TABLE), np.array(TABLE.edges))
    np.savez_compressed(out.file("numpy-edge-index.npz", pairs), x=np.zeros(count), edge_index=ends.T)
    np.savetxt(out.file("numpy.txt", listed), edges, fmt=["%d", "%d", "%.18e"])


def write_networkx(out: Folder) -> None:
    for kind in [nx.DiGraph, nx.Graph, nx.MultiDiGraph, nx.MultiGraph]:
        g = kind()
        graph = replace(WHOLE, directed=g.is_directed(), edges=WHOLE.edges + [("007", "7", 9.0)] * g.is_multigraph())
        g.add_nodes_from(graph.vertices(), name="same", colour="red")
        # A weight that is now whole and now not gets two GraphML keys.
        g.add_edges_from((u, v, {"year": 1999, "weight": int(w) if w.is_integer() else w}) for u, v, w in graph.edges)
        name = f"networkx-{kind.__name__}"
        nx.write_graphml(g, out.file(f"{name}.graphml", graph))
        nx.write_graphml(g, out.file(f"{name}-named.xml.gz", graph), named_key_ids=True, infer_numeric_types=True, prettyprint=False)
        nx.write_gexf(g, out.file(f"{name}.gexf", graph))
        nx.write_gml(g, out.file(f"{name}.gml", graph))
        nx.write_pajek(g, out.file(f"{name}.net", graph))
    g = nx.DiGraph()
    g.add_weighted_edges_from(TABLE.edges)
    nx.write_graphml(g, out.file("networkx-latin.graphml", TABLE), encoding="iso-8859-1")
    nx.write_gexf(g, out.file("networkx-utf16.gexf", TABLE), encoding="utf-16", version="1.1draft")
    nx.to_pandas_edgelist(g).to_csv(out.file("networkx-pandas.csv", TABLE))
    nonzero = replace(TABLE, edges=[edge for edge in TABLE.edges if edge[2]])
    nx.to_pandas_adjacency(g).to_csv(out.file("networkx-matrix.csv", nonzero))
    nx.to_pandas_adjacency(g).to_excel(out.file("networkx-matrix.xlsx", nonzero))
    numbered, g = TABLE.numbered(), nx.convert_node_labels_to_integers(g)
    nx.write_edgelist(g, out.file("networkx.edgelist", numbered))
    nx.write_weighted_edgelist(g, out.file("networkx-weighted.edgelist", numbered))
    nx.write_adjlist(g, out.file("networkx.adjlist", replace(numbered, weighted=False)))
    # OSMnx turns every attribute into text.
    streets = nx.MultiDiGraph(crs="epsg:4326")
    streets.add_edges_from((u, v, {"osmid": "[1, 2]", "oneway": "False", "lanes": "2", "length": str(w)}) for u, v, w in numbered.edges)
    nx.write_graphml(streets, out.file("networkx-streets.graphml", numbered))


def write_igraph(out: Folder) -> None:
    for directed in [True, False]:
        graph, name = replace(WHOLE, directed=directed), f"igraph-{directed}"
        g = igraph.Graph.TupleList(graph.edges, directed=directed, weights=True)
        g.add_vertices(graph.isolated)
        g.write_graphml(out.file(f"{name}.graphml", graph))
        g.write_graphmlz(out.file(f"{name}.graphmlz", graph))
        g.write_gml(out.file(f"{name}.gml", graph))
        g.write_pajek(out.file(f"{name}.net", graph))
        igraph.Graph.from_networkx(g.to_networkx(vertex_attr_hashable="name")).write_graphml(out.file(f"{name}-networkx.graphml", graph))
        del g.vs["name"]
        g.write_graphml(out.file(f"{name}-bare.graphml", graph.renamed({v: f"n{i}" for i, v in enumerate(graph.vertices())})))
        g.write_gml(out.file(f"{name}-bare.gml", graph.numbered()))
        g.write_pajek(out.file(f"{name}-bare.net", graph.numbered(1)))
    numbered = TABLE.numbered()
    g = igraph.Graph.TupleList(numbered.edges, directed=True, weights=True)
    g.write_ncol(out.file("igraph.ncol", numbered))
    g.write_edgelist(out.file("igraph.edgelist", replace(numbered, weighted=False)))
    g.get_edge_dataframe().to_csv(out.file("igraph-pandas.csv", numbered))


def write_openpyxl(out: Folder) -> None:
    for name, write_only in {"openpyxl.xlsx": False, "openpyxl-streamed.xlsx": True}.items():
        book = openpyxl.Workbook(write_only=write_only)
        sheet = book.create_sheet("Data")
        for row in [[], ["From", "To", "Since", "Weight"], *([u, v, datetime(2020, 1, 2), w] for u, v, w in TABLE.edges)]:
            sheet.append(row)
        book.save(out.file(name, TABLE))
    numbered, book = replace(TABLE.numbered(10**14), weighted=False), openpyxl.Workbook()
    book.worksheets[0].append(["See the next sheet"])
    sheet = book.create_sheet("Calls")
    for row in [["caller", "callee", "at"], *([int(u), int(v), datetime(2020, 1, 2, 3, 4)] for u, v, _ in numbered.edges)]:
        sheet.append(row)
    book.save(out.file("openpyxl-second-sheet.xlsx", numbered, "--sheet calls"))


def main() -> None:
    warnings.simplefilter("ignore")  # of attributes that a format cannot hold
    out = Folder(Path(sys.argv[1]))
    for write in [write_pandas, write_pyarrow, write_polars, write_duckdb, write_scipy, write_networkx, write_igraph, write_openpyxl]:
        write(out)
    out.close()


if __name__ == "__main__":
    main()
