"""A progress bar for terminals and notebooks."""

import os
import sys
import time


def _is_watched() -> bool:
    if type(sys.stderr).__module__.startswith(("ipykernel", "google.colab", "marimo")):
        return True
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}h{minutes % 60}m" if minutes >= 60 else f"{minutes}m{rest}s" if minutes else f"{rest}s"


class Bar:
    WIDTH = 24

    def __init__(self, name: str, quiet: bool) -> None:
        self._name, self._quiet = name, quiet
        self._start = time.monotonic()
        self._first: tuple[float, int] | None = None  # loading says nothing about the pace
        self._drawn = 0

    def show(self, done: int, total: int) -> None:
        if self._quiet or not _is_watched():
            return
        now = time.monotonic()
        line = f"{self._name} {_duration(now - self._start)}"
        if total:
            self._first = since, before = self._first or (now, done)
            filled = "=" * (self.WIDTH * done // total)
            line = f"{self._name} [{filled:{self.WIDTH}}] {100 * done // total:3}%  {_duration(now - self._start)}"
            if before < done < total:
                line += f", about {_duration(max(1, (now - since) / (done - before) * (total - done)))} left"
        print(f"\r{line:{self._drawn}}", end="", file=sys.stderr, flush=True)
        self._drawn = len(line)

    def clear(self) -> None:
        if self._drawn:
            print(f"\r{'':{self._drawn}}\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0
