"""The usual names of columns, and names that must stay text in a spreadsheet."""

import re
import unicodedata

_FACILITY = "(?:candidate)?(?:facility|facilities|sites?|warehouses?|depots?|stores?|plants?)"
_CLIENT = "(?:clients?|customers?|destinations?|demand(?:point|node)s?|(?:census)?tracts?)"
_LABEL = "(?:id|code|no|nr|number)"
_CURRENCY = "(?:in)?(?:eur|euros?|usd|gbp|chf|dollars)?"
_UNIT = "(?:in)?(?:k?m|mi|miles|(?:kilo)?met(?:er|re)s|s|sec|seconds|min|minutes|h|hours)?"

# For each role, patterns of headings from the most telling to the least.
USUAL = {
    role: [re.compile(pattern) for pattern in patterns]
    for role, patterns in {
        "facility": [
            f"{_FACILITY}(?:name)?",
            f"{_FACILITY}{_LABEL}",
            "(?:origin|from)(?:name|id)?",
        ],
        "client": [f"{_CLIENT}(?:name)?", f"{_CLIENT}{_LABEL}", "to(?:name|id)?"],
        "name": ["names?", f"label|location|city|town|place|source|{_LABEL}"],
        "cost": [f"(?:service|assignment|connection|transport|shipping|total)?costs?{_CURRENCY}"],
        "distance": [
            f"(?:road|network|travel|drive|driving)?(?:distance|dist|time|duration){_UNIT}"
            "|km|miles|minutes"
        ],
        "opening_cost": [
            f"(?:opening|open|fixed|setup|facility|site)costs?{_CURRENCY}|opening|fixed"
        ],
        "requirement": ["requirements?|required|redundancy"],
        "weight": ["(?:demand)?weights?", "demands?", "population"],
        "x": ["x(?:coord(?:inate)?)?|easting"],
        "y": ["y(?:coord(?:inate)?)?|northing"],
        "longitude": ["longitude|long?|lng"],
        "latitude": ["latitude|lat"],
        "aside": ["capacity|notes?|remarks?|comments?|description|address|id|index|unnamed0"],
        "total": ["(?:grand)?totals?|sum|average|mean"],
    }.items()
}

_KEYWORD = re.compile("|".join(f"(?:{form.pattern})" for forms in USUAL.values() for form in forms))
TOTAL = "looks like a total or a mean. Remove it; if it is a name, put an apostrophe before it."
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def key(heading: str) -> str:
    """A heading without its case, spacing, punctuation or unit in brackets."""
    if heading.startswith("'"):  # marked as a name
        return ""
    heading = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[(\[][^()\[\]]*[)\]]\s*$|[\W_]", "", heading)


def means(heading: str, *roles: str) -> bool:
    word = key(heading)
    return any(form.fullmatch(word) for role in roles for form in USUAL[role])


def without_formula(name: str) -> str:
    """A name that a spreadsheet will show, not run: it hides a leading apostrophe."""
    return f"'{name}" if name.lstrip("' ").startswith(_FORMULA_STARTS) else name


def protect(name: str) -> str:
    """A name as a cell that is neither a formula nor a heading. `name_in` undoes it."""
    return f"'{name}" if _needs_protection(name) else name


def name_in(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell.strip())
    return cell[1:] if cell.startswith("'") and _needs_protection(cell) else cell


def _needs_protection(name: str) -> bool:
    bare = name.lstrip("' ")
    return bare.startswith(_FORMULA_STARTS) or _KEYWORD.fullmatch(key(bare)) is not None
