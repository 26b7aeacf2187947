"""peers.py LIBRARY JOB FOLDER SECONDS CORES

Runs a job through one library for about SECONDS, on a prefix of the sources.
FOLDER holds an undirected graph as raw arrays of compressed rows. Prints JSON.
Only the library's own calls are timed; building its graph is not. Building a
hierarchy is timed apart.

A library that can only do a job for every vertex at once runs it to the end, on
CORES threads of its own.
"""
import ctypes
import ctypes.util
import json
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple, ParamSpec, TypedDict, TypeVar

HOPS, TOP, DAMPING = 3, 20, 0.85
NOT_INSTALLED, NO_SUCH_JOB = 3, 4

# There is one process per core, so each library gets one thread in each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
try:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray
except ImportError:
    sys.exit(NOT_INSTALLED)

library, job, folder, budget, cores = sys.argv[1], sys.argv[2], sys.argv[3], float(sys.argv[4]), int(sys.argv[5])
offsets, heads, sources = (np.fromfile(f"{folder}/{name}", np.uint32).astype(np.int64) for name in ("offsets", "targets", "sources"))
lengths = np.fromfile(f"{folder}/weights", np.float64)
n, weighted = len(offsets) - 1, len(lengths) > 0
tails = np.repeat(np.arange(n), np.diff(offsets))
# Parallel arcs are in order of weight, so the lightest comes first.
lightest = np.diff(tails * n + heads, prepend=-1) != 0
once = (tails < heads) & lightest if job in ("closeness", "betweenness") else tails <= heads
spent = preparation = 0.0
# The answer of a source to betweenness is empty, and its part of each vertex's is added here.
sums = np.zeros(n if job == "betweenness" else 0)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Floats = NDArray[np.float64]
Rows = Iterable[Iterable[float]]


class Way(NamedTuple):
    """One way to answer a job. It takes so many sources a call, or with a width of ALL every vertex."""

    width: int
    answer: Callable[[list[int]], Rows]


class Lap(TypedDict):
    seconds: float
    preparation: float
    peak: int
    answers: dict[int, list[float]]
    sums: list[float]


ALL = 0
Ways = dict[str, list[Way]]


def timed(call: Callable[Arguments, Result], *args: Arguments.args, **options: Arguments.kwargs) -> Result:
    global spent
    start = time.perf_counter()
    result = call(*args, **options)
    spent += time.perf_counter() - start
    return result


def summary(distances: ArrayLike) -> list[float]:
    found = np.asarray(distances, np.float64)
    found = found[found < 2**31 - 1]
    return [len(found) - 1, float(found.sum()), float(found.max())]


def best(scores: ArrayLike) -> list[float]:
    copied = np.array(scores)  # a view would outlive the array that graph-tool owns
    return [x for v in np.argsort(-copied)[:TOP] for x in (v, copied[v])]


def add_to_sums(some: list[int], values: ArrayLike) -> Rows:
    sums[:] += np.asarray(values, np.float64)
    return [[] for _ in some]


def igraph() -> Ways:
    import igraph
    g = igraph.Graph(n=n, edges=np.column_stack((tails[once], heads[once])).tolist())
    weights = lengths[once].tolist() if weighted else None

    def distances(some: list[int]) -> Rows:
        return map(summary, timed(g.distances, some, weights=weights))

    def ppr(some: list[int]) -> Rows:
        return [best(timed(g.personalized_pagerank, reset_vertices=some, damping=DAMPING, weights=weights))]

    return {
        "distances": [Way(1, distances), Way(4, distances)],
        "khop": [Way(16, lambda some: ([c] for c in timed(g.neighborhood_size, some, order=HOPS, mindist=1)))],
        "ppr": [Way(1, ppr)],
        "closeness": [Way(64, lambda some: ([c] for c in np.nan_to_num(timed(g.closeness, some, weights=weights))))],
        "betweenness": [Way(64, lambda some: add_to_sums(some, timed(g.betweenness, sources=some, weights=weights)))],
    }


def networkit() -> Ways:
    import networkit
    networkit.setNumberOfThreads(cores)
    g = networkit.Graph(n, weighted=weighted)
    for tail, head, length in zip(tails[once], heads[once], lengths[once] if weighted else np.ones(once.sum()), strict=True):
        g.addEdge(tail, head, length)

    def closeness(some: list[int]) -> Rows:
        search = networkit.centrality.Closeness(g, True, networkit.centrality.ClosenessVariant.GENERALIZED)
        timed(search.run)
        # That variant multiplies by the share of the other vertices that a source reaches.
        component = np.array(networkit.components.ConnectedComponents(g).run().getPartition().getVector())
        scores = np.array(search.scores()) * (n - 1) / np.maximum(np.bincount(component)[component] - 1, 1)
        return ([scores[v]] for v in some)

    def betweenness(some: list[int]) -> Rows:
        search = networkit.centrality.Betweenness(g)
        timed(search.run)
        return add_to_sums(some, np.array(search.scores()) / 2)  # it counts a pair both ways

    return {"closeness": [Way(ALL, closeness)], "betweenness": [Way(ALL, betweenness)]}


def rustworkx() -> Ways:
    os.environ["RAYON_NUM_THREADS"] = str(cores)
    import rustworkx
    g: rustworkx.PyGraph[int, None] = rustworkx.PyGraph()
    g.add_nodes_from(range(n))
    g.add_edges_from_no_data(list(zip(tails[once].tolist(), heads[once].tolist(), strict=True)))

    def closeness(some: list[int]) -> Rows:
        scores = timed(rustworkx.graph_closeness_centrality, g, wf_improved=False)
        return ([scores[v]] for v in some)

    def betweenness(some: list[int]) -> Rows:
        scores = timed(rustworkx.graph_betweenness_centrality, g, normalized=False)
        return add_to_sums(some, [scores[v] for v in range(n)])

    return {} if weighted else {"closeness": [Way(ALL, closeness)], "betweenness": [Way(ALL, betweenness)]}


def graph_tool() -> Ways:
    from graph_tool import Graph, centrality, topology
    g = Graph(directed=False)
    g.add_vertex(n)
    g.add_edge_list(np.column_stack((tails[once], heads[once])))
    weights = g.new_ep("double", vals=lengths[once]) if weighted else None

    def khop(some: list[int]) -> Rows:
        hops = timed(topology.shortest_distance, g, some[0], max_dist=HOPS)
        return [[int(np.count_nonzero(hops.a <= HOPS)) - 1]]

    def ppr(some: list[int]) -> Rows:
        start = g.new_vp("double")
        start.a[some[0]] = 1
        return [best(timed(centrality.pagerank, g, DAMPING, pers=start, weight=weights, epsilon=1e-3).a)]

    return {
        "distances": [Way(1, lambda some: [summary(timed(topology.shortest_distance, g, some[0], weights=weights).a)])],
        "khop": [Way(1, khop)],
        "ppr": [Way(1, ppr)],
    }


def scipy() -> Ways:
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra
    # A matrix adds parallel arcs up, but distances want only the lightest.
    kept = lightest if job == "distances" else np.ones(len(heads), bool)
    arcs = sparse.csr_matrix(((lengths if weighted else np.ones(len(heads)))[kept], (tails[kept], heads[kept])), (n, n))
    reach = (arcs.astype(bool) + sparse.identity(n, bool)).tocsr()
    step = (sparse.diags(DAMPING / np.maximum(arcs.sum(1).A1, 1e-300)) @ arcs).T.tocsr().astype(np.float32)

    def distances(some: list[int]) -> Rows:
        return map(summary, timed(dijkstra, arcs, indices=some))

    def khop(some: list[int]) -> Rows:
        found = reach[some]
        for _ in range(HOPS - 1):
            found = timed(found.dot, reach)
        return ([c - 1] for c in np.diff(found.indptr))

    def ppr(some: list[int]) -> Rows:
        scores = np.zeros((n, len(some)), np.float32)
        for _ in range(30):  # leaves under 1% of the mass unplaced
            scores = timed(step.dot, scores)
            scores[some, range(len(some))] += 1 - DAMPING
        return map(best, scores.T)

    return {"distances": [Way(1, distances), Way(4, distances)], "khop": [Way(64, khop)], "ppr": [Way(1, ppr), Way(16, ppr)]}


def graphblas() -> Ways:
    path = ctypes.util.find_library("graphblas")
    if not path:
        raise ImportError
    lib = ctypes.CDLL(path)

    def call(name: str, *args: object) -> None:
        passed = [ctypes.c_void_p(a.ctypes.data) if isinstance(a, np.ndarray) else ctypes.c_uint64(a) if isinstance(a, int)
                  else ctypes.c_void_p.in_dll(lib, a) if isinstance(a, str) else a for a in args]
        if timed(getattr(lib, name), *passed) != 0:
            raise RuntimeError(f"{name} failed")

    def new(kind: str, *shape: int) -> ctypes.c_void_p:
        made = ctypes.c_void_p()
        call("GrB_Matrix_new" if len(shape) == 2 else "GrB_Vector_new", ctypes.byref(made), f"GrB_{kind}", *shape)
        return made

    def matrix(kind: str, height: int, rows: NDArray[np.int64], columns: NDArray[np.int64], values: NDArray[np.generic]) -> ctypes.c_void_p:
        made = new(kind, height, n)
        call(f"GrB_Matrix_build_{kind}", made, rows, columns, values, len(rows), "GrB_MIN_FP64" if kind == "FP64" else "GrB_LOR")
        return made

    def size(m: ctypes.c_void_p) -> int:
        count = ctypes.c_uint64()
        call("GrB_Matrix_nvals", ctypes.byref(count), m)
        return count.value

    def by_row(m: ctypes.c_void_p, height: int, monoid: str) -> Floats:
        totals, rows, values = new("FP64", height), np.zeros(height, np.int64), np.zeros(height)
        count = ctypes.c_uint64(height)
        call("GrB_Matrix_reduce_Monoid", totals, None, None, monoid, m, None)
        call("GrB_Vector_extractTuples_FP64", rows, values, ctypes.byref(count), totals)
        call("GrB_Vector_free", ctypes.byref(totals))
        return np.bincount(rows[:count.value], values[:count.value], height).astype(np.float64)

    def free(*matrices: ctypes.c_void_p) -> None:
        for m in matrices:
            call("GrB_Matrix_free", ctypes.byref(m))

    def levels(some: list[int], limit: int) -> Floats:
        k = len(some)
        front, seen = (matrix("BOOL", k, np.arange(k), np.array(some), np.ones(k, bool)) for _ in range(2))
        found, depth = np.zeros((k, 3)), 0
        while depth < limit and size(front):
            depth += 1
            call("GrB_mxm", front, seen, None, "GxB_ANY_PAIR_BOOL", front, arcs, "GrB_DESC_RSC")
            if depth < limit:
                call("GrB_Matrix_eWiseAdd_BinaryOp", seen, None, None, "GxB_PAIR_BOOL", seen, front, None)
            count = by_row(front, k, "GrB_PLUS_MONOID_FP64")
            found += np.column_stack((count, depth * count, count > 0))
        free(front, seen)
        return found

    def bellman_ford(some: list[int]) -> Rows:
        front, known_so_far = (matrix("FP64", 1, np.zeros(1, np.int64), np.array(some), np.zeros(1)) for _ in range(2))
        worse = new("BOOL", 1, n)
        while size(front):
            call("GrB_mxm", front, None, None, "GrB_MIN_PLUS_SEMIRING_FP64", front, arcs, None)
            call("GrB_Matrix_eWiseMult_BinaryOp", worse, None, None, "GrB_GE_FP64", front, known_so_far, None)
            call("GrB_Matrix_apply", front, worse, None, "GrB_IDENTITY_FP64", front, "GrB_DESC_RC")
            call("GxB_Matrix_Option_set_INT32", known_so_far, ctypes.c_int(32), ctypes.c_int(4))  # keep it a bitmap
            call("GrB_Matrix_apply", known_so_far, None, "GrB_MIN_FP64", "GrB_IDENTITY_FP64", front, None)
        answer = [size(known_so_far) - 1] + [by_row(known_so_far, 1, f"GrB_{m}_MONOID_FP64")[0] for m in ("PLUS", "MAX")]
        free(front, known_so_far, worse)
        return [answer]

    call("GrB_init", ctypes.c_int(0))
    by_weight = weighted and job == "distances"
    arcs = matrix("FP64", n, tails, heads, lengths) if by_weight else matrix("BOOL", n, tails, heads, np.ones(len(heads), bool))
    return {
        "distances": [Way(1, bellman_ford)] if weighted else [Way(width, lambda some: levels(some, n)) for width in (1, 8)],
        "khop": [Way(width, lambda some: levels(some, HOPS)[:, :1]) for width in (1, 64)],
    }


def routingkit() -> Ways:
    """A customizable contraction hierarchy, swept from each source to pinned targets."""
    global preparation
    import routingkit_cch as cch
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components, dijkstra
    kept = lightest & (tails != heads)
    weights = (lengths if weighted else np.ones(len(heads)))[kept]
    if np.any(weights % 1):
        return {}  # it takes whole weights only

    # Its order needs coordinates, which an edge list lacks. Hops from four far corners stand in, and are not timed.
    arcs = sparse.csr_matrix((np.ones(len(weights)), (tails[kept], heads[kept])), (n, n))
    component = connected_components(arcs)[1]

    def hops(corner: np.intp) -> Floats:
        found: Floats = dijkstra(arcs, indices=int(corner))
        return np.where(np.isfinite(found), found, 0)

    west = hops(hops(np.argmax(component == np.bincount(component).argmax())).argmax())
    east = hops(west.argmax())
    north = hops(np.minimum(west, east).argmax())
    south = hops(north.argmax())
    starts, ends = tails[kept].tolist(), heads[kept].tolist()
    order = timed(cch.compute_order_inertial, n, starts, ends, (north - south).tolist(), (west - east).tolist())
    metric = timed(cch.CCHMetric, timed(cch.CCH, order, starts, ends, False), weights.astype(np.int64).tolist())
    destinations = np.fromfile(f"{folder}/destinations", np.uint32)
    query = timed(cch.CCHOneToMany, metric, destinations.tolist())
    preparation = spent

    def table(some: list[int]) -> Rows:
        found = np.array(timed(query.distances_from, some[0]), np.float64)
        found = found[~np.isnan(found) & (destinations != some[0])]
        return [[len(found), found.sum(), found.max(initial=0)]]

    return {"table": [Way(1, table)]}


def work(way: int, process: int, processes: int, seconds: float) -> Lap:
    """Answers one call's worth of sources in every so many, until the time is up."""
    global spent
    width, answer = ways[way].width or n, ways[way].answer
    spent, sums[:], end = 0.0, 0, time.perf_counter() + seconds
    answers = {}
    for first in range(process * width, len(sources), processes * width):
        for i, row in enumerate(answer(sources[first:first + width].tolist())):
            answers[first + i] = [float(x) for x in row]
        if time.perf_counter() > end:
            break
    with open("/proc/self/status") as status:
        peak = next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))
    return Lap(seconds=spent, preparation=preparation, peak=peak, answers=answers, sums=sums.tolist())


def race(way: int) -> Lap:
    if ways[way].width == ALL:
        return work(way, 0, 1, 0)
    with multiprocessing.get_context("fork").Pool(cores) as pool:
        parts = pool.starmap(work, [(way, core, cores, budget / len(ways)) for core in range(cores)], 1)
    return Lap(seconds=sum(p["seconds"] for p in parts) / cores, preparation=preparation, peak=max(p["peak"] for p in parts),
               answers={i: row for p in parts for i, row in p["answers"].items()}, sums=np.sum([p["sums"] for p in parts], 0).tolist())


libraries = {"igraph": igraph, "NetworKit": networkit, "rustworkx": rustworkx, "graph-tool": graph_tool, "SciPy": scipy,
             "GraphBLAS": graphblas, "RoutingKit": routingkit}
try:
    ways = [way for way in libraries[library]().get(job, []) if way.width != ALL or len(sources) == n]
except ImportError:
    sys.exit(NOT_INSTALLED)
if not ways:
    sys.exit(NO_SUCH_JOB)
json.dump(min(map(race, range(len(ways))), key=lambda lap: lap["seconds"] / len(lap["answers"])), sys.stdout)
