"""Sphinx's settings for `make docs`. The pages are plain Markdown, which MyST reads."""

import re
from importlib.metadata import version as installed_version

from pygments.lexers import AmplLexer, TextLexer
from sphinx.application import Sphinx

project = "ftfl-sweep"
release = installed_version(project)

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]

# A link to page.md#heading then works on the site as it does on a code host.
myst_heading_anchors = 3

# Docstrings put code between single backticks, and give the types under "Parameters".
default_role = "literal"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
napoleon_use_rtype = False

# Curly quotes and dashes would spoil a "value" or a --flag that a reader copies.
smartquotes = False
highlight_language = "text"
html_theme = "furo"
html_title = project
html_show_copyright = False
html_static_path = ["tables.css"]
html_css_files = ["tables.css"]


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the site's sidebar from the tables of index.md, so that the pages are listed once.

    Each section of the index becomes a hidden `toctree` of the pages in its first column.
    """
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.splitlines()[0]
        rows = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <{path}>" for title, path in rows)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.add_lexer("csv", TextLexer)
    app.add_lexer("mathprog", AmplLexer)
