"""`sweep drop`."""

import click

from sweep.cli.coordinates import coordinates_argument


@click.command("drop", short_help="Remove an algorithm, a measure or a slice from a cube.")
@click.argument("cube")
@coordinates_argument
def command(cube: str, coordinates: tuple[str, ...]) -> None:
    """Permanently remove from CUBE the results that match all the given coordinates.

    Name an axis again for a further value. An algorithm's name stands for all its variants,
    and a variant's label, such as 'greedy()', for that one.

    \b
        sweep drop out.zarr algorithm=greedy
        sweep drop out.zarr clients=400 clients=800
        sweep drop out.zarr replicate=10..19
        sweep drop out.zarr algorithm='greedy(restarts=8)' clients=800
        sweep drop out.zarr measure=density
    """
    from sweep.cube.disk.folder import resolve
    from sweep.cube.reading.erasure import describe_erasure
    from sweep.cube.storage.store import Store
    from sweep.editing.dropping import erase
    from sweep.study.limits import describe_shape
    from sweep.user_input import parse_words

    given: dict[str, list[str]] = {}
    for name, value in parse_words(coordinates):
        given.setdefault(name, []).append(value)
    measures = given.pop("measure", [])
    runs = erase(cube, measures, given)
    if measures:
        click.echo(f"Erased the values of {', '.join(measures)}.")
    elif list(given) == ["checkpoint"] and not runs:
        click.echo(f"Erased the values at checkpoint={', '.join(given['checkpoint'])}.")
    else:
        click.echo(describe_erasure("Erased", runs))
    click.echo(f"{cube} is now {describe_shape(Store.open(resolve(cube)).layout.sizes)}.")
