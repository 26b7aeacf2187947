"""The volley process, and the frames on its pipes. cmd/internal/bridge is the other side."""

import contextlib
import io
import json
import logging
import os
import struct
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterable, Mapping
from typing import IO, cast

import pyarrow as pa

from _volley_command import BINARY

from ._errors import VolleyError, failure, reword, warn
from ._progress import Bar

ASKED, CANCEL, DATA, NAMES, LAYOUT, LOGGED, PROGRESS, DONE, FAILED = (bytes([kind]) for kind in b"Q!dnHLPDE")

_HEADER = struct.Struct("<cQ")
_ATOMIC_WRITE = 512  # the least that POSIX promises of a pipe
_PIPE_BYTES = 1 << 20
_FRAME_ROWS = 1 << 16
_CLEAN_UP_SECONDS = 10

_log = logging.getLogger("volley")


def write_frame(file: IO[bytes], kind: bytes, body: bytes) -> None:
    file.write(_HEADER.pack(kind, len(body)))
    file.write(body)
    file.flush()


def read_frame(file: IO[bytes]) -> tuple[bytes, bytes]:
    header = file.read(_HEADER.size)
    if len(header) == _HEADER.size:
        kind, size = _HEADER.unpack(header)
        if len(body := file.read(size)) == size:
            return kind, body
    raise EOFError


def decode(body: bytes) -> pa.RecordBatch:
    return pa.ipc.open_stream(pa.py_buffer(body)).read_next_batch()


def _encode(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue())


def _end(process: "subprocess.Popen[bytes]", owner: int, files: list[IO[bytes]]) -> None:
    if os.getpid() != owner:
        return
    if os.name != "nt":
        process.terminate()  # a forked process may hold the pipes open
    for file in files:
        with contextlib.suppress(OSError):
            file.close()
    try:
        process.wait(_CLEAN_UP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Child:
    """A volley process that serves one request at a time. It ends with this object."""

    def __init__(self) -> None:
        self._stderr = tempfile.TemporaryFile()
        try:
            # In a group of its own, Ctrl-C reaches it only as a request to cancel.
            self._process = subprocess.Popen(
                [BINARY, "__serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._stderr,
                start_new_session=True, creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )  # fmt: skip
        except OSError as error:
            self._stderr.close()
            raise VolleyError(f"cannot start {BINARY}: {error}") from error
        self._to, self._from = cast(IO[bytes], self._process.stdin), cast(io.BufferedReader, self._process.stdout)
        if sys.platform == "linux":
            import fcntl

            for pipe in (self._to, self._from):
                with contextlib.suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self.owner = os.getpid()
        self.close = weakref.finalize(self, _end, self._process, self.owner, [self._from, self._to, self._stderr])
        self._writer: threading.Thread | None = None
        self._in_step = True

    def ask(self, request: Mapping[str, object]) -> None:
        if not self._in_step:
            self.cancel()
        self._send(ASKED, json.dumps(request).encode())

    def send_table(self, batches: Iterable[pa.RecordBatch]) -> None:
        for batch in batches:
            for start in range(0, len(batch), _FRAME_ROWS):
                self._send(DATA, _encode(batch.slice(start, _FRAME_ROWS)))
            if self._process.poll() is not None:
                break
        self._send(DATA, b"")

    def _send(self, kind: bytes, body: bytes) -> None:
        """Write a frame whole, even if KeyboardInterrupt comes."""
        if self._writer:
            self._writer.join()
            self._writer = None
        if _HEADER.size + len(body) <= _ATOMIC_WRITE:
            self._write(_HEADER.pack(kind, len(body)) + body)
        else:
            writer = threading.Thread(target=self._write, args=[_HEADER.pack(kind, len(body)) + body], daemon=True)
            writer.start()
            self._writer = writer

    def _write(self, frame: bytes) -> None:
        with contextlib.suppress(OSError, ValueError):  # the next read tells why the process has gone
            self._to.write(frame)
            self._to.flush()

    def receive(self, bar: Bar) -> tuple[bytes, bytes]:
        """Return the next frame of the answer, or raise its failure."""
        while True:
            try:
                kind, body = read_frame(self._from)
            except EOFError:
                raise self._death() from None
            if kind == PROGRESS:
                bar.show(*json.loads(body))
            elif kind == LOGGED:
                bar.clear()
                _report(json.loads(body))
            elif kind == FAILED:
                error = json.loads(body)
                raise failure(error["code"], error["message"])
            else:
                return kind, body

    def cancel(self) -> None:
        """End the request under way.

        An interrupted read may have lost part of a frame, so this skips all bytes
        up to the echo of a random mark.
        """
        if not self.close.alive:
            return
        self._in_step, mark, seen = False, os.urandom(16), b""
        self._send(CANCEL, mark)
        while not seen.endswith(mark):
            more = self._from.read1(_PIPE_BYTES)
            if not more:
                return  # the next request will find the process gone
            seen = seen[-len(mark) :] + more
        self._in_step = True

    def _death(self) -> VolleyError:
        status = self._process.wait()
        self._stderr.seek(0)
        said = self._stderr.read(1000).decode(errors="replace").strip().partition("\n")[0]
        self.close()
        how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        return VolleyError(f"the volley process {how}{said and ': ' + said}; open the graph again")


def _report(record: dict[str, str]) -> None:
    message, level = reword(record["msg"]), record["level"]
    if level in ("WARN", "ERROR"):
        warn(message)
    else:
        details = "".join(f" {key}={value}" for key, value in record.items() if key not in ("time", "level", "msg"))
        _log.log(logging.INFO if level == "INFO" else logging.DEBUG, "%s%s", message, details)
