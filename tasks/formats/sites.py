"""Sites that must be open, such as those that exist already, and sites that may not be."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from tasks.arrays import Mask
from tasks.errors import suggestion
from tasks.formats.options import Options, Several
from tasks.formats.parsed import NameList, ParsedInstance
from tasks.formats.source import listed, quoted


def fixed_sites(parsed: ParsedInstance, options: Options) -> tuple[Mask, Mask]:
    """The facilities that must be open, by the file or by --open, and those that are --closed."""
    facilities, source = parsed.facilities, parsed.facilities.source
    is_open = _named("--open", options.open, facilities)
    is_open[parsed.model.get("must_open", [])] = True
    is_closed = _named("--closed", options.closed, facilities)
    if (both := is_open & is_closed).any():
        names = listed(facilities.only(both).names)
        raise source.error(None, f"{names} cannot be both --open and --closed.")
    if is_closed.all():
        raise source.error(None, "--closed leaves no facility.")
    if is_closed.any():
        source.note(f"left out, being closed: {listed(facilities.only(is_closed).names)}.")
    if is_open.any():
        source.note(f"open and paid for: {listed(facilities.only(is_open).names)}.")
    return is_open, is_closed


def _named(flag: str, given: Several, facilities: NameList) -> Mask:
    """The facilities that a flag names. Commas separate names, unless the whole text is one."""
    chosen = np.zeros(len(facilities.names), dtype=bool)
    if not given:
        return chosen
    index = {name: place for place, name in enumerate(facilities.names)}
    for each in given:
        text = unicodedata.normalize("NFC", str(each)).strip()
        names = [text] if text in index else filter(None, map(str.strip, text.split(",")))
        for name in names:
            if name not in index:
                cause = f"{flag}: there is no facility {quoted(name)}."
                raise facilities.source.error(None, f"{cause} {_hint(name, facilities.names)}")
            chosen[index[name]] = True
    return chosen


def _hint(name: str, names: Sequence[str]) -> str:
    hint = suggestion(name, names[:20_000])
    return hint if len(hint) < 200 else f"There are {listed(names, 5)}."
