"""The part of a module's text on which one of its functions depends.

Only that part is hashed. So a second function can join a file, or be edited, and the results of
the first remain valid.
"""

import ast
import re

_DYNAMIC = {"globals", "locals", "vars", "eval", "exec", "getattr"}
"""Code that calls one of these may use any name in its module."""
_INERT_DECORATOR = re.compile(r"jit|vectorize|cache|dataclass")
"""Decorators that are known not to register the function anywhere else."""


def reachable(text: str, mentions: str) -> str:
    """The module's statements, without comments, and without definitions that nothing uses.

    The search starts from the words in `mentions`, and from every statement with a side effect.
    """
    statements = _statements(text)
    unreached = {node: names for node in statements if (names := _defined(node))}
    wanted = set(re.findall(r"\w+", mentions))
    reached = [node for node in statements if node not in unreached]
    while True:
        used = {name.id for node in reached for name in ast.walk(node) if type(name) is ast.Name}
        if used & _DYNAMIC:
            return normalised(text)
        wanted |= used
        if not (reached := [node for node, names in unreached.items() if names & wanted]):
            return "\n".join(ast.unparse(node) for node in statements if node not in unreached)
        for node in reached:
            del unreached[node]


def normalised(text: str) -> str:
    """A module's text without its comments, docstrings and layout."""
    return "\n".join(map(ast.unparse, _statements(text)))


def _statements(text: str) -> list[ast.stmt]:
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef):
            node.body = [each for each in node.body if not _is_idle(each)]
    return tree.body


def _is_idle(node: ast.stmt) -> bool:
    """Whether a statement is a docstring, or runs only when the file is a script."""
    if isinstance(node, ast.If):
        return ast.unparse(node.test) == "__name__ == '__main__'" and not node.orelse
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _defined(node: ast.stmt) -> set[str]:
    """The names that a statement binds, if it can have no other effect."""
    match node:
        case ast.FunctionDef() | ast.ClassDef():
            inert = all(_INERT_DECORATOR.search(ast.unparse(each)) for each in node.decorator_list)
            # A subclass may register itself with its base.
            return {node.name} if inert and not getattr(node, "bases", ()) else set()
        case ast.Import() | ast.ImportFrom() if node.names[0].name != "*":
            return {(alias.asname or alias.name).partition(".")[0] for alias in node.names}
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            calls = any(isinstance(part, ast.Call) for part in ast.walk(node))
            return set() if calls else {name}
    return set()


def reachable_in_format_1(text: str, mentions: str) -> str:
    """A coarser part, whose hash older cubes hold: all but unmentioned, undecorated functions."""
    lines = dict(enumerate(text.split("\n"), 1))
    unused = [
        node
        for node in ast.parse(text).body
        if isinstance(node, ast.FunctionDef) and not node.decorator_list
    ]
    while True:
        dropped = {n for node in unused for n in range(node.lineno, (node.end_lineno or 0) + 1)}
        kept = "\n".join(line for n, line in lines.items() if n not in dropped and line.strip())
        words = set(re.findall(r"\w+", f"{kept} {mentions}"))
        if words & _DYNAMIC:
            return text
        if not any(node.name in words for node in unused):
            return kept
        unused = [node for node in unused if node.name not in words]
