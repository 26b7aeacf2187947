"""Large results, interruptions, and the life of the child."""

import io
import os
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import networkx as nx
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import volley
from volley._progress import Bar

ROWS, TOTAL = 3000**2, 3000**3 / 4
posix = pytest.mark.skipif(os.name == "nt", reason="it sends signals")


def process_of(graph):
    return graph._session.child._process


def count_and_sum(batches):
    sums = [(len(batch), pc.sum(batch["distance"]).as_py()) for batch in batches]
    return tuple(map(sum, zip(*sums, strict=True)))


def test_a_large_result_streams(ring):
    result, before, rows, most = ring.sssp(), pa.total_allocated_bytes(), 0, 0
    for batch in result.batches():
        rows, most = rows + len(batch), max(most, pa.total_allocated_bytes() - before)
    assert rows == ROWS == result.report["rows"] and most < 8 << 20


def test_other_jobs_may_come_between(ring):
    unread, begun = ring.sssp(), ring.sssp().batches()
    first = next(begun)
    assert len(ring.khop(sources=0, hops=1).to_arrow()) == 2
    assert count_and_sum([first, *begun]) == (ROWS, TOTAL)
    assert count_and_sum(unread.batches()) == (ROWS, TOTAL)


def test_a_large_result_is_written(ring, tmp_path):
    result = ring.sssp(sample=600)
    assert result.report["rows"] == 600 * 3000
    result.write(tmp_path / "rows.arrow")
    assert count_and_sum(pa.ipc.open_file(tmp_path / "rows.arrow").read_all().to_batches()) == (ROWS / 5, TOTAL / 5)


def test_a_result_that_will_not_fit_is_announced(ring, monkeypatch):
    monkeypatch.setattr("volley._result._machine_memory", lambda: 100 << 20)
    with pytest.raises(volley.VolleyWarning, match="about 0.3 GiB"):
        ring.sssp().to_arrow()


def test_closing_waits_only_for_an_unread_result():
    with volley.Graph(nx.cycle_graph(3000)) as graph:
        result = graph.sssp(sample=600)
    with pytest.raises(volley.InputError, match="ending"):
        result.write("rows.txt")
    assert len(result.to_arrow()) == ROWS / 5 and process_of(graph).poll() is not None
    with pytest.raises(volley.VolleyError, match="closed"):
        graph.pagerank()

    with volley.Graph(nx.cycle_graph(3000)) as graph:
        batches = graph.sssp().batches()
        next(batches)
    assert process_of(graph).poll() is not None
    with pytest.raises(volley.VolleyError, match="closed before"):
        next(batches)

    with volley.Graph(nx.cycle_graph(3000)) as graph:
        graph.sssp()
    assert process_of(graph).poll() is not None


class Terminal(io.StringIO):
    """Presses Ctrl-C when a bar is drawn."""

    def isatty(self):
        return True

    def write(self, text):
        if not self.getvalue():
            threading.Timer(0.01, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]).start()
        return super().write(text)


@posix
def test_a_long_job_shows_a_bar_and_can_be_interrupted(ring, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with pytest.raises(KeyboardInterrupt):
        ring.ppr(method="walk", walks=10**8)
    assert sys.stderr.getvalue().startswith("\rppr ") and sys.stderr.getvalue().endswith(" \r")
    assert len(ring.khop(sources=0, hops=1, quiet=True).to_arrow()) == 2


def test_the_bar_tells_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr("volley._progress._is_watched", lambda: True)
    monkeypatch.setattr("volley._progress.time", SimpleNamespace(monotonic=iter([0, 5, 75, 7205]).__next__))
    bar = Bar("ppr", quiet=False)
    for done in (0, 1, 100):
        bar.show(done, 100)
    assert [line.partition("]")[2].strip() for line in capsys.readouterr().err.split("\r")[1:]] == ["0%  5s", "1%  1m15s, about 1h55m left", "100%  2h0m"]


def test_a_crash_is_an_exception():
    with volley.Graph(nx.path_graph(3)) as graph:
        process_of(graph).kill()
        with pytest.raises(volley.VolleyError, match="the volley process"):
            graph.pagerank()


def test_a_dropped_graph_ends_its_process():
    process = process_of(volley.Graph(nx.path_graph(3)))
    assert process.poll() is not None


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return state[:1] not in ("", "Z")


@posix
def test_the_child_ends_with_a_killed_parent_whose_fork_holds_the_pipes():
    script = """if True:
        import os, sys, pyarrow, volley
        graph = volley.Graph(pyarrow.table({"a": [1, 2], "b": [2, 1]}))
        if os.fork() == 0:
            sys.stdin.read()
            os._exit(0)
        print(graph._session.child._process.pid, flush=True)
        graph.ppr(method="walk", walks=10**9, restart=0.001)
    """
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        assert is_running(child)
        parent.kill()
        deadline = time.monotonic() + 20
        while is_running(child) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert not is_running(child)


def test_pyarrow_is_the_only_dependency(tmp_path):
    script = """if True:
        import sys
        class Absent:
            def find_spec(self, name, *_):
                if name in ("numpy", "pandas", "scipy", "polars", "networkx", "igraph"):
                    raise ModuleNotFoundError(name)
        sys.meta_path.insert(0, Absent())
        import pyarrow, volley
        result = volley.Graph(pyarrow.table({"a": [1, 2], "b": [2, 3]})).sssp(pairs=[(1, 3)])
        result.write("rows.csv")
        assert result.to_arrow().to_pylist() == [{"source": 1, "target": 3, "distance": 2}]
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "rows.csv").read_text() == "source,target,distance\n1,3,2\n"
