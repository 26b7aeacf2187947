"""Jobs on one child process: whose turn it is, and what becomes of rows that nobody has read."""

import json
import os
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa

from ._child import DATA, DONE, LAYOUT, NAMES, Child, decode, read_frame, write_frame
from ._errors import VolleyError
from ._keywords import Request
from ._progress import Bar

# A job whose rows pass this size waits for someone to read them.
HELD_BYTES = 16 << 20


class Session:
    """A child with a graph loaded."""

    def __init__(self, request: Request) -> None:
        self.child, self.lock = Child(), threading.Lock()
        self.current: Run | None = None  # the job that the child has not finished
        self.closed = False
        bar, ids = Bar("reading", request.quiet), []
        try:
            request.send(self.child)
            while (frame := self.child.receive(bar))[0] != DONE:
                ids.append(decode(frame[1]).column(0))
        except BaseException:
            self.child.close()
            raise
        finally:
            bar.clear()
        self.ids: pa.Array = pa.concat_arrays(ids)

    def check_owner(self) -> None:
        if os.getpid() != self.child.owner:
            raise VolleyError("a graph belongs to the process that opened it; open another in this one")

    def start(self, request: Request) -> "Run":
        """Run a job until it ends, or has many rows waiting."""
        self.check_owner()
        with self.lock:
            if self.closed or not self.child.close.alive:
                raise VolleyError("the graph is closed")
            if self.current:
                self.current.give_way()
            self.current = run = Run(self, Bar(request.task, request.quiet))
            run.begin(request)
            return run

    def close(self, wait_for_reader: bool) -> None:
        if os.getpid() != self.child.owner:
            return
        with self.lock:
            self.closed = True
            if self.current and (self.current.claimed or not wait_for_reader):
                self.current.fail(VolleyError("the graph was closed before all rows were read"))
            if not self.current:
                self.child.close()


class Run:
    """One execution of a job. Its rows can be read once."""

    def __init__(self, session: Session, bar: Bar) -> None:
        self._session, self._bar = session, bar
        self.header: dict[str, Any] | None = None
        self.sources: list[pa.Array] = []
        self.report: dict[str, Any] | None = None
        self.held: deque[pa.RecordBatch] = deque()
        self.claimed = False
        self._spool: IO[bytes] | None = None
        self._error: BaseException | None = None

    # These need the session's lock.

    def begin(self, request: Request) -> None:
        try:
            request.send(self._session.child)
            size = 0
            while size < HELD_BYTES and (body := self._receive()):
                self.held.append(decode(body))
                size += len(body)
        except BaseException as error:
            self.fail(error)
            raise
        finally:
            self._bar.clear()

    def _receive(self) -> bytes | None:
        """Return the next rows, or None at the end of the job."""
        while True:
            kind, body = self._session.child.receive(self._bar)
            if kind == DATA:
                return body
            if kind == NAMES:
                self.sources.append(decode(body).column(0))
            elif kind == LAYOUT:
                self.header = json.loads(body)
            elif kind == DONE:
                self.report = json.loads(body)
                self._leave()
                return None

    def _leave(self) -> None:
        self._bar.clear()
        self._session.current = None
        if self._session.closed:
            self._session.child.close()

    def fail(self, error: BaseException | None = None) -> None:
        self._error = error if isinstance(error, VolleyError) else VolleyError("the job was cancelled")
        self.held.clear()
        if self._session.current is self:
            self._leave()
            self._session.child.cancel()

    def give_way(self) -> None:
        """Free the child for another job. Rows that nobody has begun to read can be computed again."""
        if self.claimed:
            self._spool_rest()
        else:
            self.fail()

    def _spool_rest(self) -> None:
        try:
            self._spool = tempfile.TemporaryFile()
            while body := self._receive():
                write_frame(self._spool, DATA, body)
            write_frame(self._spool, DONE, b"")
            self._spool.seek(0)
        except BaseException as error:
            self.fail(error)
            raise

    # These take the lock.

    def claim(self) -> bool:
        """Become the one reader of the rows, unless they are taken or lost."""
        self._session.check_owner()
        with self._session.lock:
            free = not self.claimed and not self._error
            self.claimed = True
            return free

    def rows(self) -> Iterator[pa.RecordBatch]:
        try:
            while (batch := self._next()) is not None:
                yield batch
        finally:
            self.abandon()

    def _next(self) -> pa.RecordBatch | None:
        with self._session.lock:
            if self._error:
                raise self._error
            if self.held:
                return self.held.popleft()
            try:
                body = read_frame(self._spool)[1] if self._spool else None if self.report else self._receive()
            except BaseException as error:
                self.fail(error)
                raise
            return decode(body) if body else None

    def finish(self) -> None:
        """Let the job end, and keep its unread rows on disk."""
        self._session.check_owner()
        with self._session.lock:
            if self._session.current is self:
                self._spool_rest()

    def abandon(self) -> None:
        """Give up the rows. The collector may call this while its thread holds the lock."""
        self.claimed = False  # the next job then cancels this one
        self._error = self._error or VolleyError("the job was cancelled")
        if os.getpid() == self._session.child.owner and self._session.lock.acquire(blocking=False):
            try:
                self.fail(self._error)
                if self._spool:
                    self._spool.close()
            finally:
                self._session.lock.release()
