"""What the commands that name one place in a cube share."""

import click

from tasks.errors import InputError

coordinates_argument = click.argument("coordinates", nargs=-1, metavar="AXIS=VALUE...")
study_option = click.option(
    "--study", metavar="FILE", help="Supplies your own family or algorithm: a cube runs no code."
)


def one_of_each(words: tuple[str, ...]) -> dict[str, str]:
    from sweep.user_input import parse_words

    found: dict[str, str] = {}
    for name, value in parse_words(words):
        if found.setdefault(name, value) is not value:
            raise InputError(f"{name}: give each axis once, as AXIS=VALUE, such as clients=100.")
    return found
