"""Reading the files that a study names."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath

from sweep.paths import at_home
from sweep.study.study import Study
from sweep.wording import notify
from tasks.errors import InputError
from tasks.families.files import Content

_FLAGS_ARE_KEYS = 'In a study, a flag is a key under [read]: --rows clients is rows = "clients".'


def read_content(study: Study, name: str) -> Content:
    """The instance in one of a study's files, read with the options under [read]."""
    from tasks.formats.reading import read_file

    folder, options = study.origin.folder, dict(study.read)
    for table in options.keys() & {"clients", "facilities"}:
        options[table] = folder / at_home(options[table].replace("{stem}", _stem(name)))
    axes = [set(grid.named) for grid in study.grids if name in grid.named.get("file", ())]
    axes = axes or [set()]  # a replay may be given a study that no longer names the file
    with _advice_for_studies():
        # Only an axis that every grid of this file has can supply what the file lacks.
        file = read_file(folder / name, options, set.intersection(*axes))
    if file.is_covering or set.union(*axes) & {"opening_cost", "penalty", "radius"}:
        return Content.of(file)
    return Content.of(file.instance)


def _stem(name: str) -> str:
    """A file's name without its folder and its suffix. A further .gz goes too."""
    path = PurePath(name)
    if path.suffix.lower() == ".gz":
        path = path.with_suffix("")
    return path.stem


@contextmanager
def _advice_for_studies() -> Iterator[None]:
    """Show what a reader had to guess. Its advice names flags, which in a study are keys."""

    warnings: list[str] = []

    def hold_warning(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(f"Warning: {record.getMessage()}")
        return record.levelno < logging.WARNING

    log = logging.getLogger("tasks.formats")
    log.addFilter(hold_warning)
    try:
        yield
    except InputError as refusal:
        raise InputError(f"{refusal} {_FLAGS_ARE_KEYS}") from None
    finally:
        log.removeFilter(hold_warning)
        if warnings:
            notify("\n".join([*warnings, _FLAGS_ARE_KEYS]))
