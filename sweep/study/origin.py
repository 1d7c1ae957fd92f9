"""Where a study comes from."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tasks.errors import InputError


class Origin(NamedTuple):
    """Where a study was written: in a file, or in Python."""

    file: Path | None
    folder: Path
    """The folder from which the study's paths are seen."""

    @property
    def name(self) -> str:
        """What messages call the study."""
        return str(self.file or "study")

    @contextmanager
    def blaming(self, *part: str) -> Iterator[None]:
        """Begin the message of any `InputError` with the study's name, and a part of the study."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{', '.join([self.name, *part])}: {error}") from None
