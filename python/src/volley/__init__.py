"""Many-source graph jobs under a memory cap.

with volley.Graph(data, undirected=True) as graph:
    matrix = graph.ppr(sources=[3, 1], top=32).to_scipy()
"""

from ._errors import InputError, MemoryLimitError, VolleyError, VolleyWarning
from ._graph import Graph, recommend
from ._result import Result

__all__ = ["Graph", "InputError", "MemoryLimitError", "Result", "VolleyError", "VolleyWarning", "recommend"]

for _name in __all__:  # so that tracebacks and pickles use the public names
    globals()[_name].__module__ = __name__
