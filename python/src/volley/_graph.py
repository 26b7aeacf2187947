"""A loaded graph, with a method for each job."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Sequence
from types import TracebackType
from typing import Any, Literal, TypeAlias, cast

from . import _inputs
from ._ids import Vertices
from ._keywords import Request
from ._result import Result
from ._session import Session

# One id, or several.
Ids: TypeAlias = "Hashable | Iterable[Hashable] | None"
# A path, a table, a mapping, or an iterable of rows.
Rows: TypeAlias = object


class Graph:
    """A graph, loaded into a volley process of its own until it is closed.

    `data` is a path, a pandas, Polars or Arrow table, a SciPy sparse matrix, a
    (2, E) array with `vertex_count`, or a NetworkX or igraph graph.

    Every flag of the command is a keyword, with _ for -. Those that say how to
    read the graph and where to run belong here, and the others to the jobs.
    None stands for the command's default.
    """

    def __init__(
        self,
        data: object,
        *,
        undirected: bool | None = None,
        unweighted: bool | None = None,
        bipartite: bool | None = None,
        columns: str | Sequence[Hashable] | None = None,
        vertex_count: int | None = None,
        memory: str | int | None = None,
        workers: int | None = None,
        server: str | None = None,
        **flags: object,
    ) -> None:
        flags.update(undirected=undirected, unweighted=unweighted, bipartite=bipartite, columns=columns, vertex_count=vertex_count)
        self._open(data, dict(flags, memory=memory, workers=workers, server=server))

    def _open(self, data: object, keywords: dict[str, object], only_job: str = "") -> None:
        found = _inputs.read(data, keywords, ratings=bool(only_job))
        self._codec, self._users, self._quiet = found.codec, found.sides[0], keywords.get("quiet")
        request = Request("open", only_job, keywords, self._codec, self._users)
        request.path = found.path
        if found.edges is None:
            request.files.append(os.path.abspath(found.path))
        else:
            request.tables[found.path] = found.edges
        self._session, self._files = Session(request), request.files
        self._vertices = Vertices(self._session.ids, found.codec, found.sides)

    @property
    def vertices(self) -> list[Any]:
        """The ids in vertex order, which is that of the columns of `to_scipy`."""
        return self._vertices.all.to_list()

    def close(self) -> None:
        """End the process. If the last result is large and unread, that happens once it is read or dropped."""
        self._session.close(wait_for_reader=True)

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._session.close(wait_for_reader=error is None)

    def __repr__(self) -> str:
        return f"<volley.Graph of {len(self._session.ids):,} vertices{', closed' if self._session.closed else ''}>"

    def _run(self, task: str, /, **keywords: object) -> Result:
        out = cast("str | os.PathLike[str] | None", keywords.pop("out", None))
        raw_ids = out is not None and bool(keywords.pop("raw_ids", False))
        if self._quiet:
            keywords.setdefault("quiet", True)
        request, session = Request("run", task, keywords, self._codec, self._users), self._session
        result = Result(lambda: session.start(request), request, self._vertices, self._files + request.files)
        if out is not None:
            result.write(out, raw_ids=raw_ids)
        return result

    def ppr(
        self,
        *,
        sources: Ids = None,
        top: int | None = None,
        method: Literal["precise", "walk", "push"] = "precise",
        restart: float | None = None,
        seed_sets: Rows = None,
        exclude_known: bool | None = None,
        **flags: object,
    ) -> Result:
        """Personalized PageRank: rows of source, target and score, the `top` (20; 0 is all) best for each source.

        `seed_sets` is {query: vertices}, {query: {vertex: weight}}, or rows of query, vertex and perhaps weight.
        """
        return self._run("ppr", sources=sources, top=top, method=method, restart=restart, seed_sets=seed_sets, exclude_known=exclude_known, **flags)

    def recommend(self, *, users: Ids = None, top: int | None = None, holdout: float | None = None, **flags: object) -> Result:
        """Rows of user, item and score: the `top` (10) best new items. The graph must be opened with `bipartite=True`."""
        return self._run("recommend", users=users, top=top, holdout=holdout, **flags)

    def sssp(
        self,
        *,
        sources: Ids = None,
        targets: Ids = None,
        pairs: Rows = None,
        top: int | None = None,
        max_distance: float | None = None,
        nearest: bool | None = None,
        summary: bool | None = None,
        paths: bool | None = None,
        routes: bool | None = None,
        **flags: object,
    ) -> Result:
        """Shortest distances: rows of source, target and distance. An unreachable target has none."""
        return self._run(
            "sssp",
            sources=sources,
            targets=targets,
            pairs=pairs,
            top=top,
            max_distance=max_distance,
            nearest=nearest,
            summary=summary,
            paths=paths,
            routes=routes,
            **flags,
        )

    def khop(self, *, hops: int, sources: Ids = None, summary: bool | None = None, **flags: object) -> Result:
        """Rows of source, target and hops, for the vertices 1 to `hops` edges away."""
        return self._run("khop", hops=hops, sources=sources, summary=summary, **flags)

    def betweenness(self, *, sources: Ids = None, sample: int | None = None, edges: bool | None = None, top: int | None = None, **flags: object) -> Result:
        """Rows of vertex and betweenness, which is not normalized and counts an undirected pair once."""
        return self._run("betweenness", sources=sources, sample=sample, edges=edges, top=top, **flags)

    def closeness(self, *, sources: Ids = None, max_distance: float | None = None, top: int | None = None, **flags: object) -> Result:
        """Rows of vertex, closeness, harmonic, eccentricity and reached, over the vertices that each reaches."""
        return self._run("closeness", sources=sources, max_distance=max_distance, top=top, **flags)

    def pagerank(
        self, *, damping: float | None = None, top: int | None = None, iterations: int | None = None, tolerance: float | None = None, **flags: object
    ) -> Result:
        """Rows of vertex and score."""
        return self._run("pagerank", damping=damping, top=top, iterations=iterations, tolerance=tolerance, **flags)

    def components(self, **flags: object) -> Result:
        """Rows of vertex and component: the first vertex of its weak component."""
        return self._run("components", **flags)

    def color(self, **flags: object) -> Result:
        """Rows of vertex and color, so that neighbours differ."""
        return self._run("color", **flags)

    def lbp(self, *, priors: Rows, affinity: float | None = None, iterations: int | None = None, **flags: object) -> Result:
        """Loopy belief propagation: rows of vertex, state and belief.

        `priors` is {vertex: state}, {vertex: {state: prior}}, or rows of vertex, state and perhaps prior.
        """
        return self._run("lbp", priors=priors, affinity=affinity, iterations=iterations, **flags)

    def als(
        self, *, rank: int | None = None, regularization: float | None = None, biases: bool | None = None, holdout: float | None = None, **flags: object
    ) -> Result:
        """Matrix factorization: rows of vertex and f1, f2 and so on. The graph must be opened with `bipartite=True`."""
        return self._run("als", rank=rank, regularization=regularization, biases=biases, holdout=holdout, **flags)


def recommend(
    table: object,
    *,
    users: Ids = None,
    top: int | None = None,
    holdout: float | None = None,
    columns: str | Sequence[Hashable] | None = None,
    **flags: object,
) -> Result:
    """Return rows of user, item and score: the `top` (10) best items that each user does not have.

    `table` has users, items and perhaps ratings, or is the path of such a table, or a
    SciPy matrix of users by items. Further keywords are those of Graph and of its jobs.
    """
    graph, keywords = Graph.__new__(Graph), dict(flags, columns=columns)
    graph._open(table, keywords, "recommend")
    for_job = {name: value for name, value in flags.items() if name in keywords and name != "vertices"}
    with graph:
        return graph._run("recommend", users=users, top=top, holdout=holdout, **for_job)
