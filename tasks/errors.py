"""The error for a user's mistake, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and needs no traceback.

    Parameters
    ----------
    *args
        The message, as for any `ValueError`.

    Examples
    --------
    >>> try:
    ...     tasks.Instance([10], [[1]], requirement=2)
    ... except tasks.InputError as error:
    ...     print(error)
    Infeasible: client 0 has requirement 2, but only 1 of the 1 facilities can serve it. ...
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or else all of them."""
    choices = list(known)
    if nearest := get_close_matches(word, choices, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(choices)}."
