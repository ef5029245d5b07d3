"""Keeps another library of this process from opening a store directory that we have open.

RocksDB's lock is a POSIX record lock, which keeps out other processes only. pyoxigraph has a RocksDB of its own, so it
would get the lock too, and whoever closed first would release it for both. A lock on the open file description, which
Linux has, does conflict with a record lock of the same process. So ours is exchanged for one of those.
"""

from __future__ import annotations

import fcntl
import os
import struct
from contextlib import suppress


class DirectoryLock:
    def __init__(self, directory: str, is_writer: bool) -> None:
        self._descriptor = os.open(os.path.join(directory, "LOCK"), os.O_RDWR if is_writer else os.O_RDONLY)
        self._is_writer, self._process = is_writer, os.getpid()

    def take_over(self) -> None:
        """The store must be open. At each step one of the locks is held, so no writer can come between."""
        fcntl.lockf(self._descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        try:
            self._set(fcntl.F_RDLCK)
        except OSError:
            # The file system has no such locks, so the record lock stays.
            fcntl.lockf(self._descriptor, (fcntl.LOCK_EX if self._is_writer else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            return
        fcntl.lockf(self._descriptor, fcntl.LOCK_UN)
        if self._is_writer:
            self._set(fcntl.F_WRLCK)

    def release(self) -> None:
        """The store must be closed by now."""
        # Closing is not enough while a forked child has the descriptor too.
        if os.getpid() == self._process:
            with suppress(OSError):
                self._set(fcntl.F_UNLCK)
        os.close(self._descriptor)

    def _set(self, kind: int) -> None:
        # A `struct flock` whose other fields are zero covers the whole file.
        fcntl.fcntl(self._descriptor, fcntl.F_OFD_SETLK, struct.pack("h", kind).ljust(64, b"\0"))
