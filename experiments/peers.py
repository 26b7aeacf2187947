"""peers.py LIBRARY JOB FOLDER SECONDS CORES

Runs a job through one library for about SECONDS, on a prefix of the sources.
FOLDER holds an undirected graph as raw arrays of compressed rows. Prints JSON.
Only the library's own calls are timed; building its graph is not.
"""
import ctypes
import ctypes.util
import json
import multiprocessing
import os
import sys
import time

HOPS, TOP, DAMPING = 3, 20, 0.85
NOT_INSTALLED, NO_SUCH_JOB = 3, 4

# There is one process per core, so each library gets one thread in each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
try:
    import numpy as np
except ImportError:
    sys.exit(NOT_INSTALLED)

library, job, folder, budget, cores = sys.argv[1], sys.argv[2], sys.argv[3], float(sys.argv[4]), int(sys.argv[5])
offsets, heads, sources = (np.fromfile(f"{folder}/{name}", np.uint32).astype(np.int64) for name in ("offsets", "targets", "sources"))
lengths = np.fromfile(f"{folder}/weights", np.float64)
n, weighted = len(offsets) - 1, len(lengths) > 0
tails = np.repeat(np.arange(n), np.diff(offsets))
once = tails <= heads
spent = 0.0


def timed(call, *args, **options):
    global spent
    start = time.perf_counter()
    result = call(*args, **options)
    spent += time.perf_counter() - start
    return result


def summary(distances):
    found = np.asarray(distances, np.float64)
    found = found[found < 2**31 - 1]
    return [len(found) - 1, found.sum(), found.max()]


def best(scores):
    scores = np.array(scores)  # a view would outlive the array that graph-tool owns
    return [x for v in np.argsort(-scores)[:TOP] for x in (v, scores[v])]


# Each library gives, by job, its ways to answer: (sources per call, function of those sources).

def igraph():
    import igraph
    g = igraph.Graph(n=n, edges=np.column_stack((tails[once], heads[once])).tolist())
    weights = lengths[once].tolist() if weighted else None
    distances = lambda some: map(summary, timed(g.distances, some, weights=weights))
    return {
        "distances": [(1, distances), (4, distances)],
        "khop": [(16, lambda some: ([c] for c in timed(g.neighborhood_size, some, order=HOPS, mindist=1)))],
        "ppr": [(1, lambda some: [best(timed(g.personalized_pagerank, reset_vertices=some, damping=DAMPING, weights=weights))])],
    }


def graph_tool():
    from graph_tool import Graph, centrality, topology
    g = Graph(directed=False)
    g.add_vertex(n)
    g.add_edge_list(np.column_stack((tails[once], heads[once])))
    weights = g.new_ep("double", vals=lengths[once]) if weighted else None

    def khop(some):
        hops = timed(topology.shortest_distance, g, some[0], max_dist=HOPS)
        return [[np.count_nonzero(hops.a <= HOPS) - 1]]

    def ppr(some):
        start = g.new_vp("double")
        start.a[some[0]] = 1
        return [best(timed(centrality.pagerank, g, DAMPING, pers=start, weight=weights, epsilon=1e-3).a)]

    return {
        "distances": [(1, lambda some: [summary(timed(topology.shortest_distance, g, some[0], weights=weights).a)])],
        "khop": [(1, khop)],
        "ppr": [(1, ppr)],
    }


def scipy():
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra
    # A matrix adds parallel arcs up, but distances want only the lightest, which comes first.
    kept = np.diff(tails * n + heads, prepend=-1) != 0 if job == "distances" else slice(None)
    arcs = sparse.csr_matrix(((lengths if weighted else np.ones(len(heads)))[kept], (tails[kept], heads[kept])), (n, n))
    reach = (arcs.astype(bool) + sparse.identity(n, bool)).tocsr()
    step = (sparse.diags(DAMPING / np.maximum(arcs.sum(1).A1, 1e-300)) @ arcs).T.tocsr().astype(np.float32)

    def khop(some):
        found = reach[some]
        for _ in range(HOPS - 1):
            found = timed(found.dot, reach)
        return ([c - 1] for c in np.diff(found.indptr))

    def ppr(some):
        scores = np.zeros((n, len(some)), np.float32)
        for _ in range(30):  # leaves under 1% of the mass unplaced
            scores = timed(step.dot, scores)
            scores[some, range(len(some))] += 1 - DAMPING
        return map(best, scores.T)

    distances = lambda some: map(summary, timed(dijkstra, arcs, indices=some))
    return {"distances": [(1, distances), (4, distances)], "khop": [(64, khop)], "ppr": [(1, ppr), (16, ppr)]}


def graphblas():
    path = ctypes.util.find_library("graphblas")
    if not path:
        raise ImportError
    lib = ctypes.CDLL(path)
    known = lambda name: ctypes.c_void_p.in_dll(lib, name)

    def call(name, *args):
        args = [ctypes.c_void_p(a.ctypes.data) if isinstance(a, np.ndarray) else ctypes.c_uint64(a) if isinstance(a, int)
                else known(a) if isinstance(a, str) else a for a in args]
        if timed(getattr(lib, name), *args) != 0:
            raise RuntimeError(f"{name} failed")

    def new(kind, *shape):
        made = ctypes.c_void_p()
        call("GrB_Matrix_new" if len(shape) == 2 else "GrB_Vector_new", ctypes.byref(made), f"GrB_{kind}", *shape)
        return made

    def matrix(kind, height, rows, columns, values):
        made = new(kind, height, n)
        call(f"GrB_Matrix_build_{kind}", made, rows, columns, values, len(rows), "GrB_MIN_FP64" if kind == "FP64" else "GrB_LOR")
        return made

    def size(m):
        count = ctypes.c_uint64()
        call("GrB_Matrix_nvals", ctypes.byref(count), m)
        return count.value

    def by_row(m, height, monoid):
        totals, rows, values = new("FP64", height), np.zeros(height, np.int64), np.zeros(height)
        count = ctypes.c_uint64(height)
        call("GrB_Matrix_reduce_Monoid", totals, None, None, monoid, m, None)
        call("GrB_Vector_extractTuples_FP64", rows, values, ctypes.byref(count), totals)
        call("GrB_Vector_free", ctypes.byref(totals))
        return np.bincount(rows[:count.value], values[:count.value], height)

    def free(*matrices):
        for m in matrices:
            call("GrB_Matrix_free", ctypes.byref(m))

    def levels(some, limit):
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

    def bellman_ford(some):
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
    lightest = weighted and job == "distances"
    arcs = matrix("FP64", n, tails, heads, lengths) if lightest else matrix("BOOL", n, tails, heads, np.ones(len(heads), bool))
    hops, khop = lambda some: levels(some, n), lambda some: levels(some, HOPS)[:, :1]
    return {"distances": [(1, bellman_ford)] if weighted else [(1, hops), (8, hops)], "khop": [(1, khop), (64, khop)]}


def work(way, core, seconds):
    """Answers every cores-th call's worth of sources until the time is up."""
    global spent
    width, answer = ways[way]
    spent, answers, end = 0.0, {}, time.perf_counter() + seconds
    for first in range(core * width, len(sources), cores * width):
        for i, row in enumerate(answer(sources[first:first + width].tolist())):
            answers[first + i] = [float(x) for x in row]
        if time.perf_counter() > end:
            break
    with open("/proc/self/status") as status:
        peak = next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))
    return spent, answers, peak


try:
    ways = {"igraph": igraph, "graph-tool": graph_tool, "SciPy": scipy, "GraphBLAS": graphblas}[library]().get(job)
except ImportError:
    sys.exit(NOT_INSTALLED)
if not ways:
    sys.exit(NO_SUCH_JOB)
runs = []
with multiprocessing.get_context("fork").Pool(cores) as pool:
    for way in range(len(ways)):
        parts = pool.starmap(work, [(way, core, budget / len(ways)) for core in range(cores)], 1)
        runs.append({"seconds": sum(p[0] for p in parts) / cores, "peak": max(p[2] for p in parts),
                     "answers": {i: row for p in parts for i, row in p[1].items()}})
json.dump(min(runs, key=lambda run: run["seconds"] / len(run["answers"])), sys.stdout)
