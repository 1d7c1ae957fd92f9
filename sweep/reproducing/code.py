"""A user's function, from the study that the caller supplies. A cube's own is never run."""

from sweep import user_code
from sweep.cube.format.header import Header
from sweep.history import name_when_run
from sweep.paths import Location
from sweep.planning.depends import changed_files, hash_files, name_files, patterns_for
from sweep.study.study import Study
from sweep.wording import notify
from tasks.errors import InputError

GivenStudy = Study | Location | None


def supplied(
    name: str, study: GivenStudy, header: Header
) -> tuple[user_code.PackedFunction, user_code.Function]:
    """The study's function of this name, packed and loaded. It warns if the cube used another."""
    if study is None:
        raise InputError(
            f"{name} is your own code, and a cube never runs code by itself. Give the study that "
            "names it: --study FILE, or in Python study=."
        )
    study = study if isinstance(study, Study) else Study.from_file(study)
    functions = {study.family: study.generator, **study.algorithms, **study.measures}
    old_name = name_when_run(header.history, name)
    if (given := functions.get(name, functions.get(old_name))) is None:
        raise InputError(
            f"{study.origin.name} has no function {name!r}. Give the study that has it."
        )
    packed, function = user_code.pack(given, study.origin.folder)
    if name in header.sources and not packed.is_unchanged(header.sources[name]):
        notify(
            f"Warning: {name} has changed since its results were stored. This runs it as it is now."
        )
    if recorded := header.depends.get(name):
        with study.origin.blaming("depends"):
            patterns = patterns_for(name if name in functions else old_name, function, study)
            changed = changed_files(recorded, hash_files(patterns, study.origin.folder))
        if changed:
            notify(
                f"Warning: {name_files(changed)} changed since the results of {name} were stored."
            )
    return packed, function
