"""Each kind of input, against SciPy, NetworkX or igraph."""

import datetime
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from scipy.sparse import csgraph

import volley


def dense_distances(result):
    entries = result.to_scipy().tocoo()
    dense = np.full(entries.shape, np.inf)
    dense[entries.row, entries.col] = entries.data
    return dense


def as_dict(result):
    frame = result.to_pandas()
    return dict(zip(frame.iloc[:, 0], frame.iloc[:, 1], strict=True))


KINDS = {
    "pandas": nx.to_pandas_edgelist,
    "polars": lambda g: pl.from_pandas(nx.to_pandas_edgelist(g)),
    "lazy polars": lambda g: pl.from_pandas(nx.to_pandas_edgelist(g)).lazy(),
    "arrow": lambda g: pa.table(nx.to_pandas_edgelist(g)),
    "arrow stream": lambda g: pa.table(nx.to_pandas_edgelist(g)).to_reader(max_chunksize=7),
    "csr": nx.to_scipy_sparse_array,
    "coo matrix": lambda g: sp.coo_matrix(nx.to_scipy_sparse_array(g)),
    "networkx": lambda g: g,
    "igraph": igraph.Graph.from_networkx,
}


@pytest.mark.parametrize("kind", KINDS)
def test_distances_are_scipys(roads, kind):
    is_table = any(word in kind for word in ("pandas", "polars", "arrow"))
    with volley.Graph(KINDS[kind](roads), vertex_count=40 if is_table else None) as graph:
        assert graph.vertices == list(range(40))
        got = dense_distances(graph.sssp(sources=[39, 3, 1, 3]))
    assert np.array_equal(got, csgraph.dijkstra(nx.to_scipy_sparse_array(roads), indices=[39, 3, 1, 3]))


def test_an_array_keeps_its_numbering(roads):
    edges = np.array(roads.edges, dtype=np.int32).T
    with volley.Graph(edges, vertex_count=40, undirected=True) as graph:
        result = graph.sssp()
    assert np.array_equal(dense_distances(result), csgraph.dijkstra(nx.to_scipy_sparse_array(roads), directed=False, unweighted=True))
    assert result.to_arrow()["source"].type == pa.int32()
    with pytest.warns(volley.VolleyWarning, match="vertex_count"):
        volley.Graph(edges).close()
    with pytest.raises(volley.InputError, match="vertex_count=30"):
        volley.Graph(edges, vertex_count=30)


def test_ppr_of_a_symmetric_matrix_is_networkxs():
    club = nx.karate_club_graph()
    club.add_edge(3, 3, weight=20)
    club.add_node(34)
    with volley.Graph(nx.to_scipy_sparse_array(club), undirected=True) as graph:
        result = graph.ppr(sources=np.array([3, 34, 1]), top=0, epsilon=1e-9)
    assert result.sources == [3, 34, 1] and result.report["arcs"] == 2 * 78 + 1
    for row, source in zip(result.to_scipy().toarray(), result.sources, strict=True):
        assert row == pytest.approx(list(nx.pagerank(club, personalization={source: 1}, tol=1e-12, max_iter=999).values()), abs=1e-6)


def test_a_matrix_may_have_no_edge_or_a_zero():
    with volley.Graph(sp.csr_array((3, 3))) as graph:
        assert graph.khop(hops=1).to_scipy().shape == (3, 3)
        assert graph.khop(hops=1).to_pandas().columns.tolist() == ["source", "target", "hops"]
    matrix = sp.coo_array(([0.0, 1.0, 2.0], ([0, 1, 1], [1, 2, 2])), shape=(3, 3))
    with volley.Graph(matrix) as graph:
        assert np.array_equal(dense_distances(graph.sssp()), csgraph.dijkstra(matrix.tocsr()))


@pytest.mark.parametrize(
    "nodes",
    [
        [(row, column) for row in range(2) for column in range(3)],
        [1, "1", (1,), 2.5, frozenset([1]), ""],
        ["007", "7", "a,b", " a", '"', "=x"],
        ["line\nbreak", "", "x" * 20_000, "\ud800", "é", "--top"],
        [2**70, 2**63, -1, 0, 1, 2],
        [object() for _ in range(6)],
        [datetime.date(2020, 1, day) for day in range(1, 7)],
    ],
)
def test_networkx_nodes_may_be_anything(nodes):
    path = nx.path_graph(nodes)
    with volley.Graph(path) as graph:
        assert as_dict(graph.betweenness()) == nx.betweenness_centrality(path, normalized=False)
        rows = graph.sssp(sources=nodes[0], targets=[nodes[2]], paths=True).to_pandas()
        assert dict(zip(rows.target, rows.distance, strict=True)) == {nodes[0]: 0, nodes[1]: 1, nodes[2]: 2}
        assert rows.previous[rows.distance == 2].tolist() == [nodes[1]] and rows.previous.isna().sum() == 1
        assert graph.sssp(pairs=[(nodes[5], nodes[1])]).to_arrow()["distance"].to_pylist() == [4]


def test_a_multigraph_with_a_named_weight(roads):
    streets = nx.MultiDiGraph()
    streets.add_edges_from((u, v, {"travel_time": w + extra}) for u, v, w in roads.edges(data="weight") for extra in (1, 0))
    with volley.Graph(streets, columns=["source", "target", "travel_time"]) as graph:
        rows = graph.sssp(sources=3).to_pandas()
    assert dict(zip(rows.target, rows.distance, strict=True)) == nx.single_source_dijkstra_path_length(roads, 3)
    with pytest.raises(volley.InputError, match="no edge has the attribute 'minutes'"):
        volley.Graph(streets, columns="source,target,minutes")


def test_attributes_that_go_unused_get_a_warning():
    streets = nx.MultiDiGraph([(1, 2, {"osmid": 7, "oneway": True, "name": "Mill Lane", "length": np.float64(80), "travel_time": 6.5})])
    for data in (streets, igraph.Graph([(0, 1)], edge_attrs={"length": [80], "travel_time": [6.5]})):
        with pytest.warns(volley.VolleyWarning, match=r"picks one of \['length', 'travel_time'\]"), volley.Graph(data) as graph:
            assert graph.sssp().to_pandas().distance.max() == 1
        volley.Graph(data, unweighted=True).close()


def test_a_frame_that_is_a_matrix_is_not_taken_for_edges(roads):
    adjacency = nx.to_pandas_adjacency(roads)
    for frame in (adjacency, nx.to_pandas_edgelist(roads).pivot(index="source", columns="target", values="weight")[:20]):
        with pytest.raises(volley.InputError, match=r"looks like a matrix; give frame\[frame != 0\].stack\(\).dropna\(\).reset_index\(\)"):
            volley.Graph(frame)
    with volley.Graph(adjacency[adjacency != 0].stack().dropna().reset_index(), vertex_count=40) as graph:
        assert np.array_equal(dense_distances(graph.sssp()), csgraph.dijkstra(nx.to_scipy_sparse_array(roads)))


def test_igraph_names_are_ids():
    famous = igraph.Graph.Famous("Krackhardt_Kite")
    famous.vs["name"] = list("jihgfedcba")
    with volley.Graph(famous) as graph:
        assert as_dict(graph.betweenness()) == pytest.approx(dict(zip(famous.vs["name"], famous.betweenness(), strict=True)))
    with volley.Graph(famous, vertex_id="id") as graph:
        assert graph.pagerank(tolerance=1e-12).to_pandas().score.tolist() == pytest.approx(famous.pagerank())


@pytest.mark.parametrize(
    "ids",
    [
        pa.array(["10", "9", "8"]),
        pa.array(["source", "target", "NA"]),
        pa.array([2**63 - 1, -(2**63), 0]),
        pa.array([2**64 - 1, 1, 2], pa.uint64()),
        pa.array([3, 2, 1], pa.int8()),
        pa.array([3.0, 20.0, 1e15]),
        pa.array([0.5, 1.5, 2.0]),
        pa.array([b"\0", b"\xff", b""]),
        pa.array([1, 2, 3], pa.timestamp("s")),
    ],
)
def test_ids_keep_their_type(ids):
    with volley.Graph(pa.table({"a": ids[:2], "b": ids[1:]})) as graph:
        rows = graph.khop(sources=ids[:1], hops=2).to_arrow().sort_by("hops")
    assert rows["target"].combine_chunks().equals(ids[1:])


def test_categories_are_their_values():
    edges = {"a": ["x", "y"], "b": ["y", "z"]}
    for table in (pd.DataFrame(edges, dtype="category"), pl.DataFrame(edges).cast(pl.Categorical), pd.DataFrame(edges, dtype=object)):
        with volley.Graph(table, vertices=["lone"]) as graph:
            assert as_dict(graph.components()) == {"lone": "lone", "x": "x", "y": "x", "z": "x"}


def test_columns_go_by_name_alone():
    def distance(table, **keywords):
        with volley.Graph(pd.DataFrame(table), **keywords) as graph:
            return graph.sssp(pairs=[(1, 2)]).to_pandas().distance.item()

    assert distance({"weight": [5], "target": [2], "source": [1]}) == 5
    assert distance({"a": [1], "b": [2], "km": [7]}) == 7
    assert distance({"a": [1], "b": [2], "timestamp": [7]}) == 1
    assert distance({"Unnamed: 0": [0], "toNode": [2], "fromNode": [1], "time": [6]}) == 6
    assert distance(pd.DataFrame({"u": [1], "v": [2], "key": [0], "weight": [8]}).set_index(["u", "v", "key"])) == 8
    assert distance({"a": [2], "b": [1], "c": [3], "d": [4]}, columns=["b", "a", "d"]) == 4
    with pytest.warns(volley.VolleyWarning, match="columns="):
        assert distance({"a": [1], "b": [2], "c": [3], "d": [4]}) == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"a": [1, None], "b": [2, 3]}), "'a' has no value in row 1"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), "'a' has no value in row 1"),
        (pd.DataFrame({"a": ["x", ""], "b": ["y", "z"]}), "row 1: the id .* is empty"),
        (pd.DataFrame({"a": [1], "b": [2], "weight": [np.inf]}), "from 1 to 2 is infinite; unweighted=True"),
        (pd.DataFrame({"a": [1], "b": [2], "weight": ["far"]}), "must hold numbers"),
        (pd.DataFrame({"a": [], "b": []}), "no edges"),
        (pd.DataFrame({"a": [1]}), "two columns"),
        (pd.DataFrame({"id": [1], "a": [1], "b": [2]}), "cannot tell"),
        (nx.Graph(), "no edges"),
        (np.zeros((3, 3), int), r"\(2, E\)"),
        (np.zeros((3, 2), int), "transpose it"),
        (42, "not int"),
        ("no-such-file.csv", "no-such-file.csv"),
    ],
)
def test_bad_data_is_refused(data, message):
    with pytest.raises(volley.InputError, match=message):
        volley.Graph(data)


def test_a_path_takes_the_reading_keywords(roads, tmp_path):
    streets = nx.MultiDiGraph()  # OSMnx writes every attribute as a string
    streets.add_edges_from((u, v, {"length": "1.0", "travel_time": str(w)}) for u, v, w in roads.edges(data="weight"))
    nx.write_graphml(streets, tmp_path / "city.graphml")
    with volley.Graph(tmp_path / "city.graphml", columns=["source", "target", "travel_time"], reverse=True) as graph:
        rows = graph.sssp(sources=[3]).to_pandas()
    assert dict(zip(rows.target, rows.distance, strict=True)) == nx.single_source_dijkstra_path_length(roads.reverse(), 3)


def test_a_file_of_osmnx_gives_networkxs_times():
    """OSMnx 2.1 saved it, from made-up streets of which some are one-way and some parallel."""
    path = Path(__file__).parents[2] / "examples/village.graphml"
    streets = nx.read_graphml(path, node_type=int)
    want = nx.all_pairs_dijkstra_path_length(streets, weight=lambda u, v, edges: min(float(edge["travel_time"]) for edge in edges.values()))
    with volley.Graph(path, columns=["source", "target", "travel_time"]) as graph:
        got = graph.sssp().to_pandas().set_index(["source", "target"]).distance.to_dict()
    assert got == {(source, target): time for source, times in want for target, time in times.items()}


def test_recommendations_agree_for_a_frame_a_matrix_and_a_file(tmp_path):
    generator = np.random.default_rng(1)
    matrix = sp.csr_array(generator.integers(1, 6, (30, 25)) * (generator.random((30, 25)) < 0.3))
    entries = matrix.tocoo()
    frame = pd.DataFrame({"movieId": entries.col, "userId": entries.row, "rating": entries.data, "timestamp": 10**9 + entries.row})
    frame.to_csv(tmp_path / "ratings.csv", index=False)
    picks = volley.recommend(frame, top=3, workers=1).to_pandas()
    assert picks.columns.tolist() == ["user", "item", "score"] and picks.user.unique().tolist() == list(range(30))
    assert not matrix[picks.user, picks.item].any()
    pd.testing.assert_frame_equal(picks, volley.recommend(tmp_path / "ratings.csv", top=3).to_pandas(), check_dtype=False)
    scores = volley.recommend(matrix, top=3).to_scipy()
    assert scores.shape == matrix.shape and scores[picks.user, picks.item] == pytest.approx(picks.score.to_numpy())

    named = volley.recommend(frame.assign(movieId=frame.movieId.astype(str)), users=[7, 2], top=3, out=tmp_path / "picks.parquet").to_pandas()
    assert named.user.tolist() == [7] * 3 + [2] * 3 and named.item[:3].tolist() == picks.item[picks.user == 7].astype(str).tolist()
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "picks.parquet"), named, check_dtype=False)
