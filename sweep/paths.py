"""Paths as users give them."""

import os
from pathlib import Path

Location = str | os.PathLike[str]


def at_home(path: Location) -> Path:
    """Expand a leading ~. Unlike Path.expanduser, this leaves an unknown user's as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
