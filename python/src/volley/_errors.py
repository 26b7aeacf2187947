"""Exceptions and warnings, worded with keywords where the command says flags."""

import inspect
import re
import warnings


class VolleyError(Exception):
    """A job or a graph has failed."""


class InputError(VolleyError, ValueError):
    """The data or a keyword is wrong."""


class MemoryLimitError(VolleyError, MemoryError):
    """The job cannot fit in `memory`. The message says how much it needs."""


class VolleyWarning(UserWarning):
    """A guess is doubtful, a keyword has no effect, or an answer did not settle."""


class UsageError(InputError, TypeError):
    """A mistake for which Python's own functions raise TypeError."""


_SWITCHES = {"undirected", "unweighted", "bipartite", "multigraph", "reverse", "summary", "paths", "routes", "nearest", "dry_run", "raw_ids"}
_CHOICES = "auto|off|always|fit|hash|replicate|locality|grid|walks?|push|precise|a?sync|hybrid|serializable|edges|adjacency|matrix|bulk|delta"
_FLAG = re.compile(
    r'"(?:[^"\\]|\\.)*"'  # an id, which stays as it is
    r"|(?<![\w/-])--(?P<flag>[a-z]+(?:-[a-z]+)*)"
    rf"(?: (?:(?P<number>\d+(?:\.\d+)?)|(?P<text>{_CHOICES}|\d+(?:\.\d+)?(?:[KMGT]i?B?|%|m?s)|[\w:]+(?:,[\w:]+)+))(?![\w\[]|,\w))?"
)
_FIXED = re.compile(r"a job cannot change its session's (\w+);.*")
_UNKNOWN = re.compile(r"(\w+) has no keyword --([\w-]*)")
_WEIGHT = 'Graph(columns=["source", "target", "length"]) picks the weight, and Graph(unweighted=True) ignores it'
# What to say for the keywords of NetworkX and igraph, whose nearest spelling here would mislead.
_INSTEAD = {
    "weight": _WEIGHT,
    "weights": _WEIGHT,
    "directed": "a graph is directed unless its data says otherwise, or Graph has undirected=True",
    "alpha": "ppr and pagerank take `damping`, the chance that a walk goes on",
    "personalization": "ppr takes `sources`, or `seed_sets` for several vertices at once",
    "k": "`top` keeps the best rows, and `sample` draws sources",
    "cutoff": "sssp and closeness take `max_distance`",
    "normalized": "values are never normalized",
}


def _as_keyword(match: re.Match[str]) -> str:
    if not match["flag"]:
        return match[0]
    name = match["flag"].replace("-", "_")
    if name in _SWITCHES:
        return f"{name}=True" + match[0][len(name) + 2 :]
    if match["number"]:
        return f"{name}={match['number']}"
    return f'{name}="{match["text"]}"' if match["text"] else f"`{name}`"


def reword(message: str) -> str:
    if fixed := _FIXED.fullmatch(message):
        name = re.sub(r"\B(?=[A-Z])", "_", fixed[1]).lower()
        return f"`{name}` holds for all jobs on a graph, so it is a keyword of Graph"
    return _FLAG.sub(_as_keyword, message)


def failure(exit_code: int, message: str) -> VolleyError:
    if exit_code == 2 and (unknown := _UNKNOWN.match(message)):
        caller, name = unknown.groups()
        if name in _INSTEAD:
            return UsageError(f"{caller} has no keyword `{name}`; {_INSTEAD[name]}")
        return UsageError(re.sub(r"--([\w-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", message))
    return {2: InputError, 3: MemoryLimitError}.get(exit_code, VolleyError)(reword(message))


def warn(message: str) -> None:
    """Warn at the line that called this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, VolleyWarning, stacklevel=level)
