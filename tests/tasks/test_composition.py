"""An instance is read through its costs and its question, and never through its private members."""

import ast
from pathlib import Path

import tasks
from tests.released.test_instances import KINDS

ROOT = Path(tasks.__file__).parents[1]


def private_members():
    instances = [make() for make in KINDS.values()]
    names = {name for each in instances for name in dir(each)}
    return {name for name in names if name.startswith("_") and not name.startswith("__")}


def uses(source, members):
    """The lines that name one of these members on anything but the object at hand."""
    for node in ast.walk(ast.parse(source)):
        is_member = isinstance(node, ast.Attribute) and node.attr in members
        if is_member and ast.unparse(node.value) not in ("self", "super()"):
            yield node.lineno


def test_no_other_module_uses_the_private_members_of_an_instance():
    members = private_members()
    assert list(uses("instance._question.limit", members)) == [1]
    own = {ROOT / "tasks" / name for name in ("instance.py", "points.py", "leasing.py")}
    folders = "tasks", "sweep", "benchmarks", "examples"
    files = {file for folder in folders for file in (ROOT / folder).rglob("*.py")} - own
    sources = {file: file.read_text(encoding="utf-8") for file in sorted(files)}
    suspects = (file for file, text in sources.items() if any(f".{m}" in text for m in members))
    assert not [f"{file}:{line}" for file in suspects for line in uses(sources[file], members)]
