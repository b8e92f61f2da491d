"""Reels, and the recorded changes to their details."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Row, exists, or_, select

from tester.errors import BadInput
from tester.messages import Input, Message, Part, Remedy, Stress
from tester.record.entries import Origin
from tester.record.store.schema import as_stored, corrected_ranges, intents, reel_changes, reels, runs, tests
from tester.record.store.writing.adding import add_row, change_row
from tester.record.store.writing.plausible import refuse_implausible
from tester.record.tags import Tags, has_tags, tags_text

_DETAIL_WORDS = {
    "lot": ("lot", "{!r}"),
    "fiber_type": ("fiber type", "{!r}"),
    "proof_stress_mpa": ("proof stress", ""),
    "proof_time_s": ("proof time", "{:g} s"),
    "proof_breaks_per_km": ("proof break rate", "{:g} per km"),
    "proof_unloading_s": ("proof unloading time", "{:g} s"),
}
DETAILS = tuple(_DETAIL_WORDS)
REEL_EVENT = "reel"
"""The kind of the alarm that a run raises for `similar_name_warning`, before the reel's first test."""
BY_LLT = "llt"
"""Who signs what the program fills in by itself."""
_NOBODY = (BY_LLT, "operator", "user", "unknown", "anonymous", "nobody", "none", "n/a")
_MADE_UP = (Origin.SIMULATED, Origin.SYNTHETIC)
_LONGEST_NAME = 200
_NAMES_LISTED = 10

IN_RANGE = (tests.c.run_id == corrected_ranges.c.run_id) & tests.c.number.between(
    corrected_ranges.c.first, corrected_ranges.c.last
)
_HAS_TESTS = exists().where(IN_RANGE).correlate(corrected_ranges)
_CORRECTED = exists().where(corrected_ranges.c.run_id == runs.c.id).correlate(runs)
_UNFINISHED = exists().where(intents.c.reel_id == reels.c.id).correlate(reels)
IN_USE = or_(
    _UNFINISHED,
    exists().where(runs.c.reel_id == reels.c.id, ~runs.c.staged, ~_CORRECTED).correlate(reels),
    exists()
    .where(corrected_ranges.c.reel_id == reels.c.id, corrected_ranges.c.counted, _HAS_TESTS)
    .correlate(reels),
)
"""SQL for whether a reel is listed.

One whose tests were all moved or withdrawn is not, and its name is free.
"""


def reels_named(connection: Connection, name: str) -> Sequence[Row[Any]]:
    """The reels of this name: several, if several stores used it.

    A run continues the first, which is the one with a length under test if there is one.
    """
    query = select(reels).where(reels.c.name == name, IN_USE).order_by(_UNFINISHED.desc(), reels.c.id)
    return connection.execute(query).all()


def reel_names(connection: Connection) -> list[str]:
    return sorted(set(connection.scalars(select(reels.c.name).where(IN_USE))))


def similar_name_warning(connection: Connection, names: Iterable[str]) -> str | None:
    """A warning about the first new name that differs from a known one only in case or spacing."""
    known = dict.fromkeys(reel_names(connection))
    by_letters = {without_case_or_spaces(name): name for name in known}
    for name in map(as_stored, names):
        if name not in known and (similar := by_letters.get(without_case_or_spaces(name))):
            return Message(
                f"Reel {name!r} is new, but differs from reel {similar!r} only in case or "
                "spacing. If they are one reel, ",
                Remedy("merge them", "correct", (Input("merge-into"),)),
                ".",
            )
    return None


def without_case_or_spaces(name: str) -> str:
    """A name without its case and spacing."""
    unspaced = (
        each for each in unicodedata.normalize("NFKC", name) if each.isprintable() and not each.isspace()
    )
    return "".join(unspaced).casefold()


def check_name(name: str) -> None:
    if not name.strip() or len(name) > _LONGEST_NAME:
        raise BadInput(
            f"A reel's name must have 1 to {_LONGEST_NAME} characters. ",
            Remedy("Give one", None, (Input("reel"),)),
            ".",
        )


def check_reel(
    connection: Connection, name: str, details: Mapping[str, Any], origin: Origin
) -> Row[Any] | None:
    """The reel, or None if it is new. Raises BadInput if tests with these details cannot join it."""
    check_name(name)
    refuse_implausible(details)
    reel = next(iter(reels_named(connection, name)), None)
    if reel is None:
        return None
    refuse_mixed_origins(connection, reel, origin)
    refuse_other_details(reel, details)
    return reel


def refuse_other_details(reel: Row[Any], details: Mapping[str, Any]) -> None:
    """Raises BadInput if the details or tags contradict the reel's."""
    tags, given = reel.tags or {}, details.get("tags", {})
    differing = [
        Message(detail_in_words(key, stored), ", not ", _value_in_words(key, details[key]))
        for key in DETAILS
        if key in details and (stored := getattr(reel, key)) not in (None, details[key])
    ]
    differing += [
        Message(f"the tag {tag}={tags[tag]}, not {tag}={value}")
        for tag, value in given.items()
        if tags.get(tag, value) != value
    ]
    if differing:
        raise BadInput(
            f"Reel {reel.name!r} is stored with ",
            differing[0],
            ". Check the reel's name and details. If the stored value is the wrong one, ",
            Remedy("correct it", "correct"),
            ".",
        )


def detail_in_words(key: str, value: Any) -> Message:
    """Describes a detail, as in "proof stress 690 MPa"."""
    if key == "tags":
        return Message(f"tags {tags_text(value)}" if value else "no tags")
    return Message(_DETAIL_WORDS[key][0], " ", _value_in_words(key, value))


def _value_in_words(key: str, value: Any) -> Part:
    if value is None:
        return "unknown"
    return Stress(value) if key == "proof_stress_mpa" else _DETAIL_WORDS[key][1].format(value)


def enrol_reel(
    connection: Connection, name: str, details: Mapping[str, Any], origin: Origin, at: datetime
) -> int:
    """The key of the reel. A new reel is added, and a known one takes the details that it lacks."""
    reel = check_reel(connection, name, details, origin)
    if reel is None:
        return add_row(connection, reels, {"name": name, **details})
    change_details(
        connection,
        reel,
        with_its_tags(reel, details),
        {"at": at, "who": BY_LLT, "why": "Given with new tests."},
    )
    return int(reel.id)


def details_of(described: object, tags: Tags | None) -> dict[str, Any]:
    """The `DETAILS` that an object has values for, and `tags` if there are any."""
    details = {key: value for key in DETAILS if (value := getattr(described, key)) not in (None, "")}
    return details | ({"tags": dict(tags)} if tags else {})


def with_its_tags(reel: Row[Any], details: Mapping[str, Any]) -> dict[str, Any]:
    """The details, with the reel's own tags added to theirs. An empty value removes a tag."""
    tags = (reel.tags or {}) | details.get("tags", {})
    return {**details, "tags": {name: value for name, value in sorted(tags.items()) if value} or None}


def labels(connection: Connection) -> list[dict[str, str]]:
    """Each reel's name, lot, fiber type and tags, where it has them."""
    found = connection.execute(
        select(*reels.c["name", "lot", "fiber_type", "tags"]).where(IN_USE).order_by(reels.c.id)
    )
    every = (
        {**(tags or {}), "reel": name, "lot": lot, "fiber-type": kind} for name, lot, kind, tags in found
    )
    return [{name: value for name, value in each.items() if value} for each in every]


def reels_tagged(connection: Connection, tags: Tags, among: Sequence[str] = ()) -> list[str]:
    """The names of the reels that have all of these tags. Raises BadInput if there are none."""
    require_reels(connection, among)
    query = select(reels.c.name, reels.c.tags).where(IN_USE, reels.c.tags.is_not(None))
    tagged = connection.execute(query.where(reels.c.name.in_(among)) if among else query).all()
    if names := sorted({reel.name for reel in tagged if has_tags(reel.tags, tags)}):
        return names
    known = sorted({f"{name}={value}" for reel in tagged for name, value in reel.tags.items()})
    listed = ", ".join(known[:_NAMES_LISTED]) + " and more" * (len(known) > _NAMES_LISTED)
    raise BadInput(f"No {'chosen ' * bool(among)}reel has {tags_text(tags)}. Their tags: {listed or 'none'}.")


def amend_reel(connection: Connection, name: str, signed: dict[str, Any], details: Mapping[str, Any]) -> None:
    """Changes the details of every reel of this name. Raises BadInput if nothing would change."""
    require_reels(connection, [name])
    refuse_implausible(details)
    changed = [
        change_details(connection, reel, with_its_tags(reel, details), signed)
        for reel in reels_named(connection, name)
    ]
    if not any(changed):
        raise BadInput(f"Reel {name!r} already has those details, so there is nothing to correct.")


def names_a_person(who: str) -> bool:
    """False for a general word, such as "operator", which cannot sign a correction."""
    return any(map(str.isalnum, who)) and who.strip().casefold() not in _NOBODY


def signature(who: str, why: str) -> dict[str, Any]:
    """Who makes a correction, why and when.

    The time identifies the correction, so this waits until a coarse clock has moved on.
    """
    if not who.strip() or not why.strip():
        raise BadInput("A correction must say who makes it and why.")
    if not names_a_person(who):
        raise BadInput(
            f"A correction is signed by a person, and {who.strip()!r} names nobody. Give your name."
        )
    at = datetime.now(UTC)
    while datetime.now(UTC) == at:
        pass
    return {"at": at, "who": who.strip(), "why": why}


def require_reels(connection: Connection, names: Sequence[str]) -> None:
    """Raises BadInput for an unknown name, so that a typing error never gives an empty result."""
    if not names:
        return
    found = set(connection.scalars(select(reels.c.name).where(reels.c.name.in_(names), IN_USE)))
    if unknown := [name for name in names if as_stored(name) not in found]:
        known = reel_names(connection)
        listed = ", ".join(map(repr, known[:_NAMES_LISTED])) or "none"
        more = " and more" if len(known) > _NAMES_LISTED else ""
        raise BadInput(f"The store has no reel {unknown[0]!r}. It has {listed}{more}.")


def change_details(
    connection: Connection, reel: Row[Any], details: Mapping[str, Any], signed: dict[str, Any]
) -> bool:
    """Changes a reel's details and logs the change. Returns whether any value was new."""
    new = {key: value for key, value in details.items() if value != getattr(reel, key)}
    if new:
        old = {key: getattr(reel, key) for key in new}
        add_row(connection, reel_changes, {"reel_id": reel.id, "old": old, "new": new, **signed})
        change_row(connection, reels, reel.id, new)
    return bool(new)


def refuse_mixed_origins(connection: Connection, reel: Row[Any], origin: Origin) -> None:
    """Raises BadInput if real tests and simulated ones would share the reel."""
    moved_here = select(corrected_ranges.c.run_id).where(corrected_ranges.c.reel_id == reel.id)
    on_it = (runs.c.reel_id == reel.id) | runs.c.id.in_(moved_here)
    stored = connection.scalar(select(runs.c.origin).where(on_it).limit(1))
    if stored is not None and (stored in _MADE_UP) != (origin in _MADE_UP):
        raise BadInput(
            f"Reel {reel.name!r} holds {stored} tests, so {origin} ones cannot join it. "
            "Use another reel name or another store."
        )
