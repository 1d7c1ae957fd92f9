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


def read_content(study: Study, name: str) -> Content:
    from tasks.formats import read_instance

    folder, options = study.origin.folder, dict(study.read)
    for table in options.keys() & {"clients", "facilities"}:
        options[table] = folder / at_home(options[table].replace("{stem}", _stem(name)))
    with _advice_for_studies():
        return Content.of(read_instance(folder / name, **options))


def _stem(name: str) -> str:
    """A file's name without its folder and its suffix. A further .gz goes too."""
    path = PurePath(name)
    if path.suffix.lower() == ".gz":
        path = path.with_suffix("")
    return path.stem


@contextmanager
def _advice_for_studies() -> Iterator[None]:
    """Show what a reader had to guess. Its advice names flags, which in a study are keys."""

    def advised(message: str) -> str:
        keys = ' In a study, a flag is a key under [read]: --rows clients is rows = "clients".'
        return message + keys * (" --" in message)

    def show(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            notify(f"Warning: {advised(record.getMessage())}")
        return record.levelno < logging.WARNING

    log = logging.getLogger("tasks.formats")
    log.addFilter(show)
    try:
        yield
    except InputError as refusal:
        raise InputError(advised(str(refusal))) from None
    finally:
        log.removeFilter(show)
