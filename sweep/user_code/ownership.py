"""Whether a module is the user's, a library's or ours."""

import sys
import sysconfig
from pathlib import Path

from sweep.provenance import PACKAGES


def is_everywhere(module: str) -> bool:
    """Whether every worker has this module: it is ours, or Python's."""
    top = module.partition(".")[0]
    return top in PACKAGES or top in sys.stdlib_module_names


def is_installed(path: str | Path) -> bool:
    """Whether a file came with Python or from a package index, and so is not being edited."""
    file = Path(path)
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return in_packages or file.is_relative_to(sysconfig.get_path("stdlib"))


def is_compiled(package: Path) -> bool:
    """Whether a package has extension modules, which cannot travel as source or be loaded twice."""
    return any(package.rglob("*.so"))


def is_users(module: str | None) -> bool:
    """Whether a loaded module is a notebook, a script or a file of the user's own."""
    if module == "__main__" or module not in sys.modules:
        return True
    file = getattr(sys.modules[module], "__file__", None) or ""
    return file.endswith(".py") and not is_everywhere(module) and not is_installed(file)
