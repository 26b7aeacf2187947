"""Keywords, results, and the messages about them."""

import contextlib
import json
import logging
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse as sp

import volley


@pytest.fixture(scope="module")
def graph(roads):
    with volley.Graph(roads) as graph:
        yield graph


def test_each_job_is_a_method(command):
    names = re.findall(r"^  ([a-z]+)", subprocess.check_output([command, "--help"], text=True).partition("Commands:")[2], re.M)
    jobs = names[: names.index("info")]
    assert len(jobs) > 10 and all(hasattr(volley.Graph, job) for job in jobs)


@pytest.mark.parametrize("ending", ["csv", "jsonl", "tsv.gz", "npz"])
def test_files_are_the_commands(command, roads, tmp_path, ending):
    edges, ours, theirs = tmp_path / "edges.csv", tmp_path / f"ours.{ending}", tmp_path / f"theirs.{ending}"
    nx.to_pandas_edgelist(roads).to_csv(edges, index=False)
    subprocess.run([command, "sssp", edges, "--sample", "5", "--seed", "3", "--paths", "--out", theirs], check=True)
    with volley.Graph(edges) as graph:
        result = graph.sssp(sample=5, seed=3, paths=True)
    result.write(ours)
    assert ours.read_bytes() == theirs.read_bytes()


def test_typed_files_keep_integers(graph, tmp_path):
    result = graph.sssp(sources=[3], paths=True)
    result.write(tmp_path / "rows.arrow")
    result.write(tmp_path / "rows.parquet")
    assert pa.ipc.open_file(tmp_path / "rows.arrow").read_all().equals(result.to_arrow())
    assert pd.read_parquet(tmp_path / "rows.parquet").equals(result.to_arrow().to_pandas())
    assert result.to_polars().to_dicts() == result.to_arrow().to_pylist()
    assert result.to_pandas().previous.dtype == "Int64"


def test_a_file_that_cannot_be_written_is_refused(tmp_path):
    edges = tmp_path / "edges.csv"
    edges.write_text("a,b\nb,c\n")
    with volley.Graph(edges) as graph:
        result = graph.pagerank()
    for name, message in [("edges.csv", "also an input"), ("rows.txt", "ending"), ("rows.npz", "not one"), ("no/rows.csv", "no")]:
        with pytest.raises(volley.InputError, match=message):
            result.write(tmp_path / name)
    assert list(tmp_path.iterdir()) == [edges] and edges.read_text() == "a,b\nb,c\n"


def test_seed_sets(graph, roads):
    result = graph.ppr(seed_sets={20: {3: 1, 5: 3}, 10: [1, 2]}, top=0, epsilon=1e-9)
    assert result.sources == [20, 10]
    for row, seeds in zip(result.to_scipy().toarray(), [{3: 1, 5: 3}, {1: 1, 2: 1}], strict=True):
        assert row == pytest.approx(list(nx.pagerank(roads, personalization=seeds, tol=1e-12, max_iter=999).values()), abs=1e-6)


def test_seed_sets_need_names(graph):
    with pytest.raises(volley.InputError, match="a name for each set"):
        graph.ppr(seed_sets=[[1, 2], [3, 4]])


def test_a_cluster_gives_the_same_rows(command, graph, roads):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with contextlib.ExitStack() as processes:

        def start(*args):
            process = processes.enter_context(subprocess.Popen([command, *args], stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
            processes.callback(process.terminate)
            process.stdout.readline()  # it is ready

        start("broker", "--listen", address)
        start("worker", "--server", address)
        with volley.Graph(roads, server=address, workers=1) as remote:
            assert remote.sssp().to_arrow().equals(graph.sssp().to_arrow())
            assert remote.components().to_arrow().equals(graph.components().to_arrow())


def test_pairs_and_edges_make_square_matrices(graph, roads):
    pairs = pd.DataFrame({"target": [5, 2, 5], "source": [3, 1, 3]})
    want = sp.dok_array((40, 40))
    for source, target in zip(pairs.source, pairs.target, strict=True):
        want[source, target] = nx.dijkstra_path_length(roads, source, target)
    assert np.array_equal(graph.sssp(pairs=pairs).to_scipy().toarray(), want.toarray())
    got = graph.betweenness(edges=True).to_scipy()
    for edge, value in nx.edge_betweenness_centrality(roads, normalized=False, weight="weight").items():
        assert got[edge] == pytest.approx(value)
    with pytest.raises(volley.InputError, match="no matrix"):
        graph.sssp(summary=True).to_scipy()


def test_whole_graph_jobs():
    with volley.Graph(nx.path_graph(6)) as graph:
        beliefs = graph.lbp(priors={0: 1, 5: 2}).to_pandas()
        assert beliefs.loc[beliefs.groupby("vertex").belief.idxmax()].state.tolist() == [1, 1, 1, 2, 2, 2]
        assert graph.color().to_pandas().color.diff().ne(0).all()
        assert graph.closeness().to_pandas().closeness.tolist() == pytest.approx(list(nx.closeness_centrality(nx.path_graph(6)).values()))
    with volley.Graph(pd.DataFrame({"user": [1, 1, 2], "item": [1, 2, 1], "rating": [-1, 2, 3]}), bipartite=True) as graph:
        assert graph.als(rank=2, iterations=3).to_pandas().vertex.tolist() == ["item:1", "item:2", "user:1", "user:2"]
        assert graph.recommend(users=2).to_pandas().item.tolist() == [2]


def test_any_flag_is_a_keyword(roads, graph, tmp_path, monkeypatch):
    with volley.Graph(roads, workers=2, partition="hash", link_delay=0.0001, memory="1GiB", seed=7) as parted:
        monkeypatch.chdir(tmp_path)
        result = parted.ppr(method="walk", walks=50, batches=[30, 10], split="sources", report="run.json")
    assert [batch["size"] for batch in result.report["batches"]] == [30, 10]
    assert (result.report["partition"], result.report["memory_cap"]) == ("hash", 2**30)
    assert json.loads((tmp_path / "run.json").read_text())["rows"] == result.report["rows"]
    assert result.to_arrow().equals(graph.ppr(method="walk", walks=50, seed=7).to_arrow())
    assert graph.sssp(dry_run=True).report["forecast"]["rows"] > 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sources": [99]}, '`sources`: "99" is not a vertex'),
        ({"sources": []}, "`sources` is empty"),
        ({"max_distanse": 3}, "no keyword `max_distanse`; did you mean `max_distance`"),
        ({"summaries": True}, "no keyword `summaries`; did you mean `summary`"),
        ({"maxDistance": 3}, "no keyword `maxDistance`; did you mean `max_distance`"),
        ({"weight": "length"}, r'no keyword `weight`; Graph\(columns=\["source", "target", "length"\]\) picks the weight'),
        ({"cutoff": 3}, "no keyword `cutoff`; sssp and closeness take `max_distance`"),
        ({"top": "many"}, "`top` cannot be"),
        ({"paths": True, "summary": True}, "paths=True needs a row for each target, and summary=True has none"),
        ({"pairs": [(1, 2), (1, 99)]}, '`pairs`, row 1: "99" is not a vertex'),
        ({"undirected": True}, "keyword of Graph"),
        ({"work_dir": "."}, "`work_dir` holds for all jobs on a graph"),
    ],
)
def test_errors_name_keywords_and_keep_the_graph(graph, keywords, message):
    with pytest.raises(volley.InputError, match=message) as caught:
        graph.sssp(**keywords)
    assert "--" not in str(caught.value)
    assert len(graph.sssp(sources=0).to_arrow()) == 1


def test_too_little_memory(roads):
    with pytest.raises(volley.MemoryLimitError, match="memory"):
        volley.Graph(roads, memory="8MiB")


def test_warnings_point_at_the_caller(roads, graph, caplog):
    with pytest.warns(volley.VolleyWarning, match="`walks` has no effect") as caught:
        graph.ppr(sources=1, walks=10)
    assert caught[0].filename == __file__
    with pytest.warns(volley.VolleyWarning, match="raw_ids=True has no effect: only a file"):
        graph.ppr(sources=1, raw_ids=True)
    with caplog.at_level(logging.INFO, "volley"):
        volley.Graph(roads).close()
    assert "40 vertices" in caplog.text


def test_threads_take_turns(graph):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda source: graph.sssp(sources=source, top=1).to_pandas().target.item(), range(40))) == list(range(40))
