"""The tables. Every change here needs a migration, and a new entry in `formats.FORMATS`.

`id` is local to one database and rises in the order of commits. `uuid` names a row in every database.
Rows are never changed or deleted, except for `intents`, `bookmarks`, the details of `reels`, an unfinished
import, and what is derived from other rows: `corrected_ranges`, `duplicate_tests`, `tallies`, and the column
`counted` of `proof_logs`. The column `seal` holds a row's checksum.
"""

import re
import unicodedata
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import uuid4

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
    true,
)

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def microseconds(instant: datetime) -> int:
    return (instant - EPOCH) // _MICROSECOND


class Instant(TypeDecorator[datetime]):
    """Microseconds since 1970, UTC: the same integer, and so the same arithmetic, in every database."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> int | None:
        return None if value is None else microseconds(value)

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        return None if value is None else EPOCH + value * _MICROSECOND


def storable(text: str) -> str:
    """The text, with any character replaced that SQLite or PostgreSQL cannot hold."""
    return _UNSTORABLE.sub("\ufffd", text)


class Words(TypeDecorator[str]):
    """Users' text."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else storable(value)


def as_stored(name: str) -> str:
    """A name in the one form in which the store keeps it and looks it up."""
    return unicodedata.normalize("NFC", storable(name)).replace("\N{NO-BREAK SPACE}", " ").strip()


class Name(TypeDecorator[str]):
    """A name that is stored and looked up in one form, so that a reel is found however it was typed."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else as_stored(value)


# Only a key of type INTEGER is SQLite's own row id.
_KEY = BigInteger().with_variant(Integer, "sqlite")
_OPTIONAL_JSON = JSON(none_as_null=True)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _checksum() -> Column[Any]:
    return Column("seal", BigInteger)


def _identity() -> list[Column[Any]]:
    return [
        Column("id", _KEY, primary_key=True),
        Column("uuid", Text, nullable=False, unique=True, default=lambda: str(uuid4())),
        _checksum(),
    ]


def _measures(*names: str) -> list[Column[Any]]:
    return [Column(name, Double) for name in names]


def _reading() -> list[Column[Any]]:
    return [
        Column("outcome", Text, nullable=False),
        Column("reason", Text),
        *_measures("stress_mpa", "load_rate_mpa_s", "unload_rate_mpa_s", "ramp_top_mpa", "time_to_failure_s"),
        Column("mode", Words),
    ]


def _length() -> list[Column[Any]]:
    return [
        Column("tested_at", Instant),
        *_measures("position_m", "gauge_length_m", "odometer_m", "temperature_c", "humidity_percent"),
    ]


def _signature() -> list[Column[Any]]:
    return [
        Column("at", Instant, nullable=False),
        Column("who", Words, nullable=False),
        Column("why", Words, nullable=False),
    ]


def _document() -> list[Column[Any]]:
    """The columns of a row that belongs to no run. `home` is the uuid of its store's first rig or run."""
    return [*_identity(), Column("at", Instant, nullable=False), Column("home", Text)]


# Names of rigs and reels are not unique: a plant's database holds each source store's own.
rigs = Table("rigs", metadata, *_identity(), Column("name", Name, nullable=False))

reels = Table(
    "reels",
    metadata,
    *_identity(),
    Column("name", Name, nullable=False, index=True),
    Column("lot", Words, index=True),
    Column("fiber_type", Words),
    *_measures("proof_stress_mpa", "proof_time_s", "proof_breaks_per_km", "proof_unloading_s"),
    Column("tags", _OPTIONAL_JSON),
)

reel_changes = Table(
    "reel_changes",
    metadata,
    *_identity(),
    Column("reel_id", _KEY, ForeignKey("reels.id"), nullable=False, index=True),
    *_signature(),
    Column("old", JSON, nullable=False),
    Column("new", JSON, nullable=False),
)

calibrations = Table(
    "calibrations",
    metadata,
    *_identity(),
    Column("rig_id", _KEY, ForeignKey("rigs.id"), nullable=False),
    Column("calibrated_at", Instant, nullable=False),
    Column("gain", Double, nullable=False),
    Column("zero_n", Double, nullable=False),
    Column("certificate", Words, nullable=False),
    Column("operator", Words, nullable=False),
    Column("points", JSON, nullable=False),
)

runs = Table(
    "runs",
    metadata,
    *_identity(),
    Column("reel_id", _KEY, ForeignKey("reels.id"), nullable=False, index=True),
    Column("rig_id", _KEY, ForeignKey("rigs.id")),
    Column("calibration_id", _KEY, ForeignKey("calibrations.id")),
    Column("origin", Text, nullable=False),
    Column("started_at", Instant, nullable=False),
    Column("software_version", Text, nullable=False),
    *_measures("peak_mpa", "rate_mpa_s", "hold_s", "gauge_m", "glass_diameter_um", "coating_share"),
    Column("settings", JSON, nullable=False),
    # Set only where the tests came in bulk, and not one by one from a rig.
    Column("source", Words),
    Column("digest", Text, index=True),
    Column("operator", Words),
    # A change of operator, peak, rate or hold begins a new row, with the uuid of the run's first.
    Column("part_of", Text),
    # Its tests are still arriving, and no reader sees any of them.
    Column("staged", Boolean, nullable=False, server_default=false()),
    # What each instrument said that it was, with its serial number, by its role.
    Column("instruments", _OPTIONAL_JSON),
    # "dynamic" or "static" in a fatigue study, and NULL in a strength test.
    Column("study", Text),
    # "two-point" for bends, whose gauge length is the equivalent one in tension. NULL is tension.
    Column("loading", Text),
)

intents = Table(
    "intents",
    metadata,
    Column("reel_id", _KEY, ForeignKey("reels.id"), primary_key=True, autoincrement=False),
    Column("run_id", _KEY, ForeignKey("runs.id"), nullable=False),
    *_length(),
)

tests = Table(
    "tests",
    metadata,
    Column("id", _KEY, primary_key=True),
    Column("run_id", _KEY, ForeignKey("runs.id"), nullable=False),
    Column("number", BigInteger, nullable=False),
    Column("count", BigInteger, nullable=False),
    *_reading(),
    Column("fiber_lost", Boolean, nullable=False),
    Column("zero_n", Double),
    *_length(),
    _checksum(),
    UniqueConstraint("run_id", "number"),
)

traces = Table(
    "traces",
    metadata,
    Column("test_id", _KEY, ForeignKey("tests.id"), primary_key=True, autoincrement=False),
    Column("packed", LargeBinary, nullable=False),
    _checksum(),
)

RECLASSIFY, LABEL, REREAD, NOTE = "reclassify", "label", "reread", "note"
"""The kinds of `corrections`."""
OF_THE_READING = (RECLASSIFY, REREAD)
"""The kinds that decide a test's reading."""

# Each row holds the whole reading and the label as they were afterwards, in the store that made it. A test
# has the label of its latest row of kind "label", and the reading of its latest "reclassify" or "reread".
corrections = Table(
    "corrections",
    metadata,
    *_identity(),
    Column("test_id", _KEY, ForeignKey("tests.id"), nullable=False, index=True),
    Column("kind", Text, nullable=False),
    *_signature(),
    *_reading(),
    Column("calibration_id", _KEY, ForeignKey("calibrations.id")),
)

events = Table(
    "events",
    metadata,
    *_identity(),
    Column("rig_id", _KEY, ForeignKey("rigs.id"), nullable=False),
    Column("run_id", _KEY, ForeignKey("runs.id"), index=True),
    # The reel's last test at the time: it orders events among tests, whatever the clock did.
    Column("after_test", BigInteger),
    Column("at", Instant, nullable=False),
    Column("kind", Words, nullable=False, index=True),
    Column("message", Words, nullable=False),
    Column("alarm", Boolean, nullable=False),
    # Who took over the rig, or acknowledged the event whose uuid is `about`.
    Column("who", Words),
    Column("about", Text, index=True),
    # What programs need to know of it, such as a position. `parts` are those of its message.
    Column("data", _OPTIONAL_JSON),
)

# What people did to many tests at once. `effects` is read by `corrected_ranges.py`.
bulk_corrections = Table(
    "mendings",
    metadata,
    *_identity(),
    Column("kind", Text, nullable=False),
    *_signature(),
    Column("summary", Words, nullable=False),
    Column("effects", JSON, nullable=False),
)

# A line of a proof tester's log. `kind` is "first-proof", or "screen" for a later test.
proof_logs = Table(
    "proof_logs",
    metadata,
    *_document(),
    Column("source", Words, nullable=False),
    Column("digest", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("reel", Name, index=True),
    Column("lot", Words, index=True),
    Column("fiber_type", Words),
    Column("stress_mpa", Double, nullable=False),
    Column("length_m", Double, nullable=False),
    Column("time_s", Double),
    Column("breaks", BigInteger, nullable=False),
    # 1, or more where its store had equal lines before it.
    Column("copy", BigInteger, nullable=False),
    # Derived: the line was not withdrawn, and no other store's import of the same line counts in its place.
    Column("counted", Boolean, nullable=False, server_default=true()),
)

# A revision of a numbered test report: its figures, and its page as it was issued.
reports = Table(
    "reports",
    metadata,
    *_document(),
    Column("number", Name, nullable=False, index=True),
    Column("who", Words, nullable=False),
    Column("customer", Words, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("figures", JSON, nullable=False),
    Column("page", LargeBinary, nullable=False),
)

# Derived: the bulk corrections that apply to the tests `first` to `last` of a run. If a run has any row here,
# its rows cover all of its tests.
corrected_ranges = Table(
    "stretches",
    metadata,
    Column("run_id", _KEY, ForeignKey("runs.id"), primary_key=True, autoincrement=False),
    Column("first", BigInteger, primary_key=True, autoincrement=False),
    Column("last", BigInteger, nullable=False),
    Column("reel_id", _KEY, ForeignKey("reels.id"), nullable=False, index=True),
    Column("counted", Boolean, nullable=False),
    Column("number_shift", BigInteger, nullable=False),
    Column("position_shift_m", Double, nullable=False),
    *_measures("gauge_m", "glass_diameter_um", "coating_share"),
)

# Derived: tests that do not count, because another test records the same length.
duplicate_tests = Table(
    "twins",
    metadata,
    Column("test_id", _KEY, ForeignKey("tests.id"), primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
)

# How many rows of the table `kind` were stored, so that a deleted one shows.
tallies = Table(
    "tallies",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("owner", BigInteger, primary_key=True, autoincrement=False),
    Column("held", BigInteger, nullable=False),
)

bookmarks = Table(
    "bookmarks",
    metadata,
    Column("name", Words, primary_key=True),
    Column("value", BigInteger, nullable=False),
)


def table_in_words(name: str) -> str:
    """What a message calls the rows of the table with this stored name."""
    return "bulk corrections" if name == bulk_corrections.name else name.replace("_", " ")
