"""`sweep replay`."""

from collections.abc import Callable
from typing import TypeVar

import click

from sweep.cli.coordinates import coordinates_argument, one_of_each, study_option

_Outcome = TypeVar("_Outcome")


@click.command("replay", short_help="Make one run of a cube again, here, to debug it.")
@click.argument("cube")
@coordinates_argument
@study_option
@click.option(
    "--pdb", "debug", is_flag=True, help="Open the debugger where it fails, or on Ctrl-C."
)
def command(cube: str, coordinates: tuple[str, ...], study: str | None, debug: bool) -> None:
    """Make a run of CUBE again, with the same instance, random stream, step and relaxation.

    Name it with algorithm=LABEL, or a measure with measure=NAME; with neither, the instance is
    drawn and solved. An axis with one value may be left out. `sweep status` prints this command
    for each failure. Exit codes: 0 it finished, 1 it failed, 2 bad input.

    \b
        sweep replay out.zarr clients=50 replicate=3 algorithm=greedy --study study.toml --pdb
    """
    from sweep.reproducing.runs import prepare_measure, prepare_replay
    from sweep.reproducing.stored import StoredInstance

    given = one_of_each(coordinates)
    measure = given.pop("measure", None)
    stored = StoredInstance(cube, given)
    if measure:
        value = _perform(prepare_measure(stored, measure, study), debug)
        click.echo(f"{measure}: {value}")
        return
    result = _perform(prepare_replay(stored, given.get("algorithm"), study), debug)
    click.echo(
        f"Cost {result.cost!r}, with {len(result.open)} open; the bound is {result.lower_bound!r}."
    )


def _perform(work: Callable[[], _Outcome], debug: bool) -> _Outcome:
    """Do the work. If it fails, explain why and exit with code 1."""
    from sweep.reproducing.instances import NotTheStoredInstance
    from tasks.evaluation.faults import FAULTS, explained

    try:
        return work()
    except NotTheStoredInstance:
        raise
    except FAULTS as error:
        if isinstance(error, KeyboardInterrupt) and not debug:
            raise
        click.echo(explained(error).rstrip(), err=True)
        if debug:
            import pdb

            pdb.post_mortem(error.__traceback__)
        raise click.exceptions.Exit(1) from None
