"""A command's entry in a cube's history."""

from typing import Any

from sweep import provenance


def new_entry(study: dict[str, Any]) -> dict[str, Any]:
    """The entry of a sweep that begins now."""
    unknown = dict.fromkeys(["finished", "seconds", "instances", "threads"])
    known = {"hosts": [], "versions": provenance.versions(), "study": study}
    return {"started": provenance.now(), **unknown, **known}


def instant_entry(study: dict[str, Any], **what: object) -> dict[str, Any]:
    """The entry of a command that computes nothing, with `what` it did."""
    entry = new_entry(study)
    return entry | {"finished": entry["started"], "seconds": 0, "instances": 0, "threads": 0} | what


def name_when_run(history: list[dict[str, Any]], algorithm: str) -> str:
    """The name under which an algorithm's results were computed, before any `--keep-as`."""
    for entry in reversed(history):
        for old, new in entry.get("kept_as", {}).items():
            if new == algorithm:
                return str(old)
    return algorithm
