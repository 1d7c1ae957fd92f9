"""The usual headings of columns, and names that must stay text in a spreadsheet.

A role is what a column is for, such as "opening_cost". It is also the stem of the flag that
names such a column.
"""

import re
import unicodedata

_FACILITY = "(?:candidate)?(?:facility|facilities|sites?|warehouses?|depots?|stores?|plants?)"
_CLIENT = "(?:client(?:s|es?|i)?|customers?|demand(?:point|node)s?|(?:census)?tracts?)"
_REMARK = "notes?|remarks?|comments?|description|address"
_LABEL = "(?:id|code|no|nr|number)"
_CURRENCY = "(?:in)?(?:eur|euros?|usd|gbp|chf|dollars)?"
_UNIT = "(?:in)?(?:k?m|mi|miles|(?:kilo)?met(?:er|re)s|s|sec|seconds|min|minutes|h|hours)?"

# For each role, patterns of bare headings from the most specific to the least. The last five roles
# are never read for values: they mark the model's fields, remarks, other properties, identifiers
# and sums.
USUAL_HEADINGS = {
    role: [re.compile(pattern) for pattern in patterns]
    for role, patterns in {
        "facility": [f"{_FACILITY}(?:name)?", f"{_FACILITY}{_LABEL}"],
        "client": [f"{_CLIENT}(?:name)?", f"{_CLIENT}{_LABEL}"],
        "origin": ["(?:origins?|from)(?:name)?", f"(?:origin|from){_LABEL}"],
        "destination": ["(?:destinations?|to)(?:name)?", f"(?:destinations?|to){_LABEL}"],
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
        "model": ["penalt(?:y|ies)|(?:must|max|is|already)?open|failureprobability"],
        "remark": [_REMARK],
        "ignored": [
            f"{_REMARK}|capacity|id|index|unnamed0",
            "region|area|state|county|country|zip|zipcode|postcode|postalcode|year|type",
        ],
        "code": [f"(?:zone|node|zip|post|postal|fips|geo|point|location|city){_LABEL}?"],
        "total": ["(?:grand)?totals?|sum|average|mean"],
    }.items()
}

NAMING = ("facility", "client", "origin", "destination", "name")
"""The roles of columns that hold names."""

# Words in a heading that mark a property of a facility or a client, by topic.
_CAPACITY = ".*(?:capacit(?:y|ies|é|à)|capacidade?|kapazität|throughput).*"
_ATTRIBUTES = {
    "capacity": re.compile(f"{_CAPACITY}|(?:max)?cap|supply|max|maximum"),
    "cost": re.compile("costs?|rent|price|fee|charge|capex|opex|investment|budget"),
    "demand": re.compile("demands?|population|weights?|requirements?"),
    "other": re.compile("size|sqft|sqm|radius|existing|status|priority"),
    "place": re.compile("lat|latitude|lon|lng|longitude|easting|northing|elevation"),
}
# Words that may stand beside those in the heading of a property, as in `Annual rent`.
_QUALIFIER = re.compile(
    r"\w{1,3}|(?:annual|year|month|week|da[iy]|total|unit|fixed|variable|open|operat|handl|stor"
    r"|build|construct|install|setup|land|site|facilit|ware|plant|depot|client|custom|limit|load"
    r"|output|volume|floor|minim|ton|pallet|case|lit|euro|dollar|degree)\w*"
)
_KEYWORD = re.compile(
    "|".join(f"(?:{form.pattern})" for forms in USUAL_HEADINGS.values() for form in forms)
)
LOOKS_LIKE_TOTAL = (
    "looks like a total or a mean. Remove it; if it is a name, put an apostrophe before it."
)
_ABBREVIATIONS = {"orig": "origin", "dest": "destination"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def bare_heading(heading: str) -> str:
    """A heading without its case, spacing, punctuation or unit in brackets."""
    if heading.startswith("'"):  # marked as a name
        return ""
    heading = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[(\[][^()\[\]]*[)\]]\s*$|[\W_]", "", heading)


def means(heading: str, *roles: str) -> bool:
    """Whether this is a usual heading for one of the roles."""
    word = bare_heading(heading)
    return any(form.fullmatch(word) for role in roles for form in USUAL_HEADINGS[role])


def is_keyword(heading: str) -> bool:
    """Whether this is a usual heading for any role."""
    return _KEYWORD.fullmatch(bare_heading(heading)) is not None


def attribute_words(heading: str) -> set[str]:
    """The topics of the words in a heading such as `Max_Capacity` or `annualRent`."""
    parts = words_in(heading)
    return {topic for topic, form in _ATTRIBUTES.items() if any(map(form.fullmatch, parts))}


def is_attribute(heading: str) -> bool:
    """Whether a heading is surely a property: `Annual Rent` is, and `Price Street` is not."""
    parts = words_in(heading)
    forms = [_QUALIFIER, *_ATTRIBUTES.values()]
    if any(re.fullmatch(_CAPACITY, part) for part in parts):
        return True
    known = all(any(form.fullmatch(part) for form in forms) for part in parts)
    return known and parts != ["max"] and bool(attribute_words(heading))


def words_in(heading: str) -> list[str]:
    """A heading's words in lower case: `annualRent 2` has `annual` and `rent`."""
    if heading.startswith("'") or len(heading) > 100:
        return []
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def word_for(heading: str, *roles: str) -> str:
    """The first word within a heading that is a usual heading for one of the roles, or ""."""
    words = (_ABBREVIATIONS.get(word, word) for word in words_in(heading))
    return next((word for word in words if means(word, *roles)), "")


def role_label(role: str) -> str:
    """A role as messages write it."""
    return role.replace("_", " ")


def without_formula(name: str) -> str:
    """A name that a spreadsheet will show, not run: it hides a leading apostrophe."""
    return f"'{name}" if name.lstrip("' ").startswith(_FORMULA_STARTS) else name


def protect(name: str) -> str:
    """A name as a cell that is neither a formula nor a heading. `name_in` undoes it."""
    return f"'{name}" if _needs_protection(name) else name


def name_in(cell: str) -> str:
    """The name that a cell holds, without its padding or the apostrophe of `protect`."""
    cell = unicodedata.normalize("NFC", cell.strip())
    return cell[1:] if cell.startswith("'") and _needs_protection(cell) else cell


def _needs_protection(name: str) -> bool:
    bare = name.lstrip("' ")
    return bare.startswith(_FORMULA_STARTS) or is_keyword(bare) or bool(attribute_words(bare))
