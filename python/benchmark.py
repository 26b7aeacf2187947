"""Times the package: one query on a loaded graph, and a whole job beside the command.

python python/benchmark.py [VERTICES]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy
import scipy.sparse

import volley
from _volley_command import BINARY


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def graph_with_hubs(vertices: int) -> scipy.sparse.csr_array:
    sources = numpy.arange(5 * vertices) % vertices
    targets = (vertices * numpy.random.default_rng(1).random(len(sources)) ** 3).astype(int)
    listed = scipy.sparse.csr_array((numpy.ones(len(sources)), (sources, targets)), (vertices, vertices))
    return ((listed + listed.T) > 0).astype(float)


def time_queries(matrix: scipy.sparse.csr_array) -> None:
    sources = iter(numpy.random.default_rng(2).integers(matrix.shape[0], size=3000).tolist())
    with volley.Graph(matrix, undirected=True) as graph:
        for name, query in {
            "ppr": lambda: graph.ppr(sources=next(sources)).to_arrow(),
            "ppr by walks": lambda: graph.ppr(sources=next(sources), method="walk").to_arrow(),
            "khop": lambda: graph.khop(sources=next(sources), hops=1).to_arrow(),
        }.items():
            print(f"one-source {name}: {1000 * statistics.median(seconds(query) for _ in range(1000)):.2f} ms (median)")


def time_all_vertices(matrix: scipy.sparse.csr_array, folder: Path) -> None:
    def command(line: str) -> None:
        subprocess.run([BINARY, *line.split(), "--quiet"], cwd=folder, check=True)

    def package() -> None:
        with volley.Graph(matrix, undirected=True) as graph:
            graph.ppr(top=32).to_scipy()

    scipy.sparse.save_npz(folder / "graph.npz", scipy.sparse.triu(matrix))
    command("import graph.npz --undirected --unweighted --out graph.vgraph")
    rounds = [(seconds(package), seconds(lambda: command("ppr graph.vgraph --method precise --top 32 --out scores.npz"))) for _ in range(2)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    print(f"top 32 of every vertex: {ours:.2f} s from matrix to matrix, {theirs:.2f} s for the command, ratio {ours / theirs:.2f}")


def main() -> None:
    matrix = graph_with_hubs(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
    print(f"{matrix.shape[0]:,} vertices, {matrix.nnz:,} arcs")
    time_queries(matrix)
    with tempfile.TemporaryDirectory() as folder:
        time_all_vertices(matrix, Path(folder))


if __name__ == "__main__":
    main()
