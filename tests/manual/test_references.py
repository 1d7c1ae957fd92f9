"""What the pages refer to exists, and so do the pages that the source refers to."""

import inspect
import re

import click
import pytest

from sweep.analysis.accessor import SweepAccessor
from sweep.analysis.figures import Figures
from sweep.cli import main
from tests.manual.pages import MANUAL, PAGES, ROOT, examples, prose, text_of

PACKAGES = ("sweep", "tasks", "clusters")
FOLDERS = (*PACKAGES, "benchmarks", "tests")


def links(page):
    """Each link within the project, as its file and the heading in it, which may be empty."""
    for target in re.findall(r"\]\(([^):]+)\)", prose(page)):
        path, _, heading = target.partition("#")
        file = (ROOT / page).parent / path if path else ROOT / page
        yield file.resolve(), heading


def code_of(page):
    """A page's shell examples and the code within its sentences, a piece to a line."""
    inline = re.findall(r"`([^`]+)`", prose(page))
    return "\n".join([*examples(page, "sh"), *examples(page, "console"), *inline])


def anchors(file):
    """The anchors that code hosts and MyST make of a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(file), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, heading in links(page):
        assert file.exists()
        assert not heading or heading in anchors(file)


def test_the_index_lists_every_page():
    listed = {file for file, _ in links("docs/index.md")}
    unlisted = [page for page in MANUAL if (ROOT / page).resolve() not in listed]
    assert unlisted == ["docs/index.md"]


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_a_page_names_exist(page):
    paths = re.findall(rf"`((?:{'|'.join(FOLDERS)})/[\w/.-]*)`", prose(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_pages_that_the_source_names_exist():
    for folder in FOLDERS:
        for file in (ROOT / folder).rglob("*.py"):
            named = set(re.findall(r"docs/[\w/-]+\.md", text_of(file)))
            assert named <= set(MANUAL), file


def test_the_classes_functions_and_constants_that_the_tour_names_are_defined():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    source = "\n".join(map(text_of, files))
    defined = set(re.findall(r"(?:class|def) (\w+)", source))
    defined |= set(re.findall(r"^([A-Z_]+)\b", source, re.MULTILINE))
    tour = prose("docs/internals/code.md")
    capitalised = re.findall(r"`([A-Z][\w.]*)`", tour.replace("`CONTRIBUTING.md`", ""))
    in_bold = re.findall(r"\*\*`(\w+)`\*\*", tour)
    named = {part for name in capitalised + in_bold for part in name.split(".")}
    assert len(named) > 30
    assert named - defined == set()


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_on_a_page_exist_and_have_the_options_shown(page):
    context = click.Context(main)
    calls = re.findall(r"(?:^|[`'$])\s*sweep ([a-z][a-z-]*)([^`'\n]*)", code_of(page), re.M)
    for name, arguments in calls:
        command = main.get_command(context, name)
        assert command, name
        known = {flag for each in command.params for flag in each.opts + each.secondary_opts}
        shown = set(re.findall(r" (--?[a-z][a-z-]*)", arguments.partition("#")[0]))
        assert shown <= known | {"--help"}, name


def parameter_order(signature):
    """The names in a signature as it is written, with `*` where the keyword-only ones begin."""
    return re.findall(r"(?:\(|, )(\*|[a-z_]+\b)", signature)


@pytest.mark.parametrize(
    ("page", "owner"), [("docs/querying.md", SweepAccessor), ("docs/figures.md", Figures)]
)
def test_a_call_written_as_a_table_shows_it_means_what_the_table_says(page, owner):
    """A table may leave out later parameters, but those that it shows by position are in place."""
    rows = re.findall(r"^\| `(\w+)(\(.*?\))` \|", text_of(page), re.MULTILINE)
    assert rows
    for method, shown in rows:
        names = parameter_order(shown)
        by_position = names[: names.index("*")] if "*" in names else names
        _, *parameters = inspect.signature(getattr(owner, method)).parameters.values()
        positional = [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
        assert by_position == positional[: len(by_position)], method
        assert set(names) - {"*"} <= {each.name for each in parameters}, method
