"""What more than one reader has to assume, and the warning that goes with each assumption."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from tasks.formats.options import KINDS, OTHER, PLURAL, Kind
from tasks.formats.parsed import NameList
from tasks.formats.source import Source, quoted

# A store or a school may be either, so neither word is here.
_WORDS = {
    "facility": "fac|facilit(?:y|ie)|site|warehouse|wh|depot|plant|factor(?:y|ie)|candidate|hub|dc",
    "client": "client|cust|customer|consumer|demand(?:point|node)?|home|household|patient|tract",
}
_NAMED = {kind: re.compile(rf"(?:{_WORDS[kind]})s?(?:\d+|[a-z]?)") for kind in KINDS}
_INITIAL: dict[Kind, re.Pattern[str]] = {
    "facility": re.compile(r"[fw]\d+"),
    "client": re.compile(r"c\d+"),
}


def kind_named(names: Sequence[str], forms: dict[Kind, re.Pattern[str]] = _NAMED) -> Kind | None:
    """The kind that most of these names spell out, as `Customer 7` and `DEPOTS` do."""
    words = [re.sub(r"[\W_]", "", name.casefold()) for name in names[:100]]
    counts = {kind: sum(bool(forms[kind].fullmatch(word)) for word in words) for kind in KINDS}
    return next((kind for kind in KINDS if 2 * counts[kind] > len(words)), None)


def rows_by_names(rows: Sequence[str], columns: Sequence[str]) -> Kind | None:
    """What the rows are, by their own names and the columns'. Initials count only on both sides."""
    own, other = kind_named(rows), kind_named(columns)
    if not (own or other):
        own, other = kind_named(rows, _INITIAL), kind_named(columns, _INITIAL)
        if not (own and other):
            return None
    return agreed([own, OTHER[other] if other else None])


def agreed(votes: Iterable[Kind | None]) -> Kind | None:
    """The kind that all the evidence points to, if there is any and it does."""
    kinds = {vote for vote in votes if vote}
    return kinds.pop() if len(kinds) == 1 else None


def guess_rows(
    source: Source,
    rows: str,
    evidence: Kind | None,
    usual: Kind = "facility",
    shape: tuple[int, int] | None = None,
) -> Kind:
    """What the rows are: `evidence`, or else `usual`. Only evidence of facilities is silent.

    The warning counts the facilities and clients, if `shape` gives the rows and the columns.
    """
    kind = evidence or usual
    if evidence == "facility":
        return kind
    cause = f"{rows} are taken for {PLURAL[kind]}"
    if evidence:
        cause += ", going by what they are called"
    elif shape:
        facilities, clients = shape if kind == "facility" else shape[::-1]
        cause += (
            f". That makes {_counted(facilities, 'facility')} and {_counted(clients, 'client')}"
        )
        if facilities > clients:
            cause += ", which is unusual"
    other = PLURAL[OTHER[kind]]
    source.warn(None, f"{cause}. If they are {other}, give --rows {other}.")
    return kind


def _counted(count: int, kind: Kind) -> str:
    return f"{count:,} {kind if count == 1 else PLURAL[kind]}"


def warn_weighted(source: Source) -> None:
    cause = "each client's costs are multiplied by its demand. --unweighted turns that off."
    source.warn(None, cause)


def warn_demand_included(source: Source, cost: str, demand: str) -> None:
    advice = f"To multiply it by {quoted(demand)}, name that with --weight-column."
    source.warn(None, f"{quoted(cost)} is taken to include the demand. {advice}")


def warn_unused(source: Source, what: str) -> None:
    source.warn(None, f"not used, so the answer takes no account of it: {what}.")


def warn_of_similar_names(members: NameList) -> None:
    """A slip in one row makes a new facility or client, which nothing else would show."""
    seen: dict[str, str] = {}
    for index, name in enumerate(members.names):
        if (similar := seen.setdefault(_simplified(name), name)) != name:
            doubt = f"{quoted(name)} and {quoted(similar)} are taken as different names."
            members.source.warn(members.line(index), doubt)
            return


def _simplified(name: str) -> str:
    """A name without the case, spacing and markup by which two spellings of it may differ."""
    name = re.sub(r"</?\w+>|&nbsp;|\x1b\[[\d;]*m|[*`]", "", name)  # markup left by an export
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
