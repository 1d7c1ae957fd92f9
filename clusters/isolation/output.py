"""What a subprocess prints, and the programs that it starts. Only the last of it is kept."""

import fcntl
import os
import tempfile

_TAIL_BYTES = 2000
_MOST_BYTES = 2**20


class CapturedOutput:
    """Holds what a subprocess prints, for the message of a failure.

    It is a file with no name, to which both standard output and standard error are appended.
    """

    def __init__(self, descriptor: int | None = None) -> None:
        if descriptor is None:
            descriptor = nameless_file()
            fcntl.fcntl(descriptor, fcntl.F_SETFL, os.O_APPEND)
        self.descriptor = descriptor

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
            self.descriptor = -1

    def clear(self) -> None:
        if self._size():
            os.ftruncate(self.descriptor, 0)

    def trim(self) -> None:
        """Keep a talkative loop from filling the memory or the disk."""
        if self._size() > _MOST_BYTES:
            tail = self._tail()
            os.ftruncate(self.descriptor, 0)
            os.write(self.descriptor, tail)

    def after(self, message: str) -> str:
        """A failure's message, ending with the last lines printed."""
        text = self._tail().decode(errors="replace").replace("\0", "")
        if self._size() > _TAIL_BYTES:
            text = "[…] " + text
        return f"{message.rstrip()}\nIt printed:\n{text.rstrip()}" if text.strip() else message

    def _size(self) -> int:
        return os.lseek(self.descriptor, 0, os.SEEK_END)

    def _tail(self) -> bytes:
        return os.pread(self.descriptor, _TAIL_BYTES, max(self._size() - _TAIL_BYTES, 0))


def nameless_file() -> int:
    """The descriptor of an empty file that goes when it is closed."""
    if hasattr(os, "memfd_create"):  # which needs no writable disk
        return os.memfd_create("subprocess")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())
