"""Refusals for lack of a flag, and finding all the flags that a file lacks at once."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tasks.errors import InputError
from tasks.formats.options import Options
from tasks.formats.source import silence

_MOST_TRIALS = 8


class MissingFlag(InputError):
    """A refusal that a flag would settle.

    `need` names the flag for a message. `trial` holds options with which reading can go on, so
    that what else is missing comes to light. They need not be the right ones.
    """

    def __init__(self, refusal: InputError, need: str, **trial: Any) -> None:
        super().__init__(*refusal.args)
        self.need = need
        self.trial = trial


def with_further_needs(
    refusal: MissingFlag, read: Callable[[Options], object], options: Options
) -> InputError:
    """The refusal, extended by the other flags that reading on would ask for."""
    needs, latest = [refusal.need], refusal
    for _ in range(_MOST_TRIALS):
        try:
            options = replace(options, **latest.trial)
            with silence():
                read(options)
        except MissingFlag as further:
            if further.need in needs:
                break
            needs.append(further.need)
            latest = further
        except InputError:  # it may be the fault of a trial's value
            break
        else:
            break
    if len(needs) == 1:
        return InputError(str(refusal))
    return InputError(f"{refusal}\nAlso give {'; and '.join(needs[1:])}.")
