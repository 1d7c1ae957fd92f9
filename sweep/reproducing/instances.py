"""Drawing a cube's instances again: one by `sweep.load_instance`, or all that it lists."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, cast
from zipfile import BadZipFile

import numpy as np
import xarray as xr

from sweep.analysis.data.cells import Cells
from sweep.cube.format.header import Header
from sweep.cube.locations import locate
from sweep.cube.storage.notes import content_file, instance_file
from sweep.cube.writing.writer import redrawn_differently
from sweep.planning.files import read_content
from sweep.reproducing.code import GivenStudy, supplied
from sweep.reproducing.stored import Cube, StoredInstance
from sweep.study.study import Study
from sweep.user_code import Function, PackedFunction
from sweep.user_input import plain
from sweep.wording import hash_order_advice
from tasks.arrays import Ints
from tasks.errors import InputError
from tasks.families import Family
from tasks.families.files import Content, Files
from tasks.families.own import Own
from tasks.families.seeding import globals_restored
from tasks.instance import Instance


class NotTheStoredInstance(InputError):
    """An instance that is drawn again does not have the fingerprint that the cube holds."""


def load_instance(path: Cube, /, *, study: GivenStudy = None, **coordinates: Any) -> Instance:
    """The instance at some coordinates of a cube, drawn again and checked by its fingerprint.

    Parameters
    ----------
    path : str, path or xarray.Dataset
        The cube, or a selection from it.
    study : Study, str or path, optional
        Supplies the code of a family of your own, or a file of which the cube has no copy.
        An export that was written with `--with-instances` needs none.
    **coordinates
        A value for each axis that has several. Those of algorithms and steps are ignored.

    Examples
    --------
    >>> sweep.load_instance("out.zarr", clients=20, facilities=10, cost_ratio=4, replicate=3)
    <Instance: 10 facilities, 20 clients>
    """
    stored = StoredInstance(path, coordinates)
    return redraw(stored, drawable_family(stored, study))


class InstanceSource:
    """Gives a cube's instances what they need to be drawn again: a file, a function or a copy."""

    def __init__(self, header: Header, cube: str | None, study: GivenStudy) -> None:
        """`cube` is where the cube's files are, if that is known."""
        self._header, self._study = header, study
        self._files = locate(cube) if cube else None
        self._contents: dict[str, Content] = {}

    def drawable(self, family: Family, fingerprint: float) -> Family:
        """The family, ready to draw. An export's own copy of the instance takes its place."""
        if self._study is None and not math.isnan(fingerprint):
            copy = self._note(instance_file(int(fingerprint)))
            if copy is not None:
                return Files(file="copy", content=self._unpacked(copy))
        if isinstance(family, Own):
            return family.holding(self.generator[1])
        if isinstance(family, Files):
            if family.file not in self._contents:
                self._contents = {family.file: self._content(family.file)}
            return family.holding(self._contents[family.file])
        return family

    @cached_property
    def generator(self) -> tuple[PackedFunction, Function]:
        """The function of a family that is the user's own, packed and loaded."""
        return supplied(self._header.family["name"], self._study, self._header)

    def _content(self, file: str) -> Content:
        name = content_file(self._header.files[file])
        if (data := self._note(name)) is not None:
            return self._unpacked(data)
        if self._study is None:
            raise InputError(
                f"The copy of {file}, notes/{name}, is missing. Use the cube that the sweep "
                "wrote, or give the study that names the file: --study FILE, or in Python study=."
            )
        study = self._study if isinstance(self._study, Study) else Study.from_file(self._study)
        return read_content(study, file)

    def _note(self, name: str) -> bytes | None:
        return self._files.read(f"notes/{name}") if self._files else None

    @staticmethod
    def _unpacked(data: bytes) -> Content:
        try:
            return Content.stored(data)
        except (ValueError, TypeError, LookupError, OSError, EOFError, BadZipFile) as error:
            raise InputError(
                f"An instance among the cube's notes is damaged ({error}). Copy or export the "
                "cube again."
            ) from None


class ListedInstance(NamedTuple):
    """One of the instances that a cube has results for, with its position in the `Cells`."""

    position: int
    coordinates: dict[str, object]
    family: Family
    seed: int
    fingerprint: int


def listed_instances(cells: Cells, header: Header, positions: Ints) -> Iterator[ListedInstance]:
    """The instances at these positions, each of which must have a fingerprint."""
    kind, fingerprints = header.family_type(), cells.read("fingerprint")
    axes = [axis for axis in (*kind.parameters(), "replicate") if axis in cells.axes]
    columns = [cells.coordinate(axis, positions).tolist() for axis in axes]
    families: dict[tuple[object, ...], Family] = {}
    for position, *values in zip(positions.tolist(), *columns, strict=True):
        coordinates = {axis: plain(value, ()) for axis, value in zip(axes, values, strict=True)}
        point = {axis: value for axis, value in coordinates.items() if axis != "replicate"}
        if (key := tuple(point.values())) not in families:
            families[key] = kind.from_point(point)
        replicate = cast(int, coordinates.get("replicate", 0))
        seed = families[key].seed(header.key("seed"), replicate, header.key("paired"))
        yield ListedInstance(
            position, coordinates, families[key], seed, int(fingerprints[position])
        )


def packed_instances(cube: xr.Dataset, study: GivenStudy) -> Iterator[tuple[str, bytes]]:
    """The name and the content of a note for each instance of a cube, for an export to hold."""
    where = cube.encoding["source"]
    header, cells = Header.from_attributes(cube.attrs, where), Cells(cube)
    if issubclass(header.family_type(), Files):  # the cube has a copy of each file already
        return
    source, fingerprints = InstanceSource(header, where, study), cells.read("fingerprint")
    is_first = (cells.originals() == np.arange(len(cells))) & ~np.isnan(fingerprints)
    for each in listed_instances(cells, header, np.flatnonzero(is_first)):
        with globals_restored():
            instance, _ = source.drawable(each.family, each.fingerprint).drawn(each.seed)
        if instance.fingerprint != each.fingerprint:
            raise redrawn_differently(header, where)
        yield f"notes/{instance_file(each.fingerprint)}", Content.of(instance).data


def drawable_family(stored: StoredInstance, study: GivenStudy) -> Family:
    source = InstanceSource(stored.header, stored.source, study)
    return source.drawable(stored.family, stored.value("fingerprint"))


def redraw(stored: StoredInstance, family: Family) -> Instance:
    """Raises what the family raises, or `NotTheStoredInstance`."""
    with globals_restored():
        instance, _ = family.drawn(stored.seed)
    fingerprint = stored.value("fingerprint")
    if not math.isnan(fingerprint) and fingerprint != instance.fingerprint:
        message = str(redrawn_differently(stored.header, stored.source or "the cube"))
        if isinstance(family, Own):
            message += hash_order_advice()
        raise NotTheStoredInstance(message)
    return instance
