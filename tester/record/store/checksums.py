"""Checksums of rows, and counts of rows, so that a change made outside llt shows.

They find damage, but not forgery: anyone can compute them. A checksum covers a row's values and the uuids of
the rows that it points to, so it is the same in every database. Any change to what this file computes would
invalidate every stored checksum. So a column of a later format counts only where it has a value.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, text

_READING = "outcome reason stress_mpa load_rate_mpa_s unload_rate_mpa_s ramp_top_mpa mode"
_LENGTH = "tested_at position_m gauge_length_m odometer_m temperature_c humidity_percent"
_FIRST_TEST_COLUMNS = f"number count {_READING} fiber_lost zero_n {_LENGTH}".split()
_TIME_TO_FAILURE = "time_to_failure_s"
TEST_COLUMNS = [*_FIRST_TEST_COLUMNS, _TIME_TO_FAILURE]
_TEXTS_OF_A_TEST = ("outcome", "reason", "mode")
_COLUMNS = {
    "rigs": "name",
    "reels": "name lot fiber_type proof_stress_mpa proof_time_s proof_breaks_per_km proof_unloading_s",
    "reel_changes": "reel_id at who why old new",
    "calibrations": "rig_id calibrated_at gain zero_n certificate operator points",
    "runs": "reel_id rig_id calibration_id origin started_at software_version peak_mpa rate_mpa_s hold_s "
    "gauge_m glass_diameter_um coating_share settings source digest operator part_of",
    "corrections": f"test_id kind at who why {_READING} calibration_id",
    "mendings": "kind at who why summary effects",
    "events": "rig_id run_id after_test at kind message alarm who about",
}
FORMAT_2_TABLES = tuple(_COLUMNS)
"""Format 0002's tables besides `tests` and `traces`. Its migration reads this, and `OWNERS`."""
_COLUMNS["proof_logs"] = (
    "at home source digest kind reel lot fiber_type stress_mpa length_m time_s breaks copy"
)
_COLUMNS["reports"] = "at home number who customer revision figures page"
TABLES = tuple(_COLUMNS)
_LATER_COLUMNS = {
    "reels": ["tags"],
    "runs": ["instruments", "study", "loading"],
    "corrections": [_TIME_TO_FAILURE],
    "events": ["data"],
    "tests": [_TIME_TO_FAILURE],
}
_LINKS = {"rig_id": "rigs", "reel_id": "reels", "calibration_id": "calibrations", "run_id": "runs"}
_JSON = ("old", "new", "points", "settings", "effects", "tags", "instruments", "data", "figures")
OWNERS = {
    "tests": "run_id",
    "corrections": "test_id",
    "calibrations": "rig_id",
    "reel_changes": "reel_id",
    "mendings": "0",
    "events": "rig_id",
}
ALL_OWNERS = OWNERS | {"proof_logs": "0", "reports": "0"}
"""By what each table's rows are counted in `tallies`."""
ROWS_A_BLOCK = 20_000
_ADD_TO_TALLY = "ON CONFLICT (kind, owner) DO UPDATE SET held = tallies.held + excluded.held"
_TALLY = text(f"INSERT INTO tallies (kind, owner, held) VALUES (:kind, :owner, :held) {_ADD_TO_TALLY}")


def checksum_of(data: bytes) -> int:
    return int.from_bytes(blake2b(data, digest_size=8).digest(), "little", signed=True)


def checksums_of_tests(columns: Mapping[str, Sequence[Any] | NDArray[Any]]) -> list[int]:
    """A checksum for each test. `columns` are `TEST_COLUMNS` as stored, and `run`, the run's uuid."""
    numbers = [_as_numbers(name, columns[name]) for name in ("run", *_FIRST_TEST_COLUMNS)]
    table = np.array(numbers, "<f8").T + 0.0  # SQLite drops the sign of a zero, and takes NaN for NULL.
    table[np.isnan(table)] = -np.inf
    data, width = table.astype("<f8").tobytes(), 8 * len(numbers)
    checksums = [checksum_of(data[start : start + width]) for start in range(0, len(data), width)]
    times_s = np.array(_as_numbers(_TIME_TO_FAILURE, columns.get(_TIME_TO_FAILURE, ())), float)
    for row in np.flatnonzero(~np.isnan(times_s)):
        checksums[row] = checksum_of(f"{checksums[row]}:{float(times_s[row] + 0.0).hex()}".encode())
    return checksums


def checksum_of_trace(test_checksum: int | None, packed: bytes) -> int:
    """A trace's checksum. It includes its test's, so that two traces cannot change places unnoticed."""
    return checksum_of(f"{test_checksum}:".encode() + bytes(packed))


def of_tests(connection: Connection) -> Iterator[tuple[int, int | None, int]]:
    """Each test's id, the checksum that it has, and the one that it should have."""
    names = ("run", *_FIRST_TEST_COLUMNS, *_later_columns(connection, "tests"))
    query = text(
        f"SELECT t.id, t.seal, runs.uuid, {', '.join(f't.{name}' for name in names[1:])} "
        "FROM tests t LEFT JOIN runs ON runs.id = t.run_id WHERE t.id > :after ORDER BY t.id LIMIT :limit"
    )
    after = -1
    while rows := connection.execute(query, {"after": after, "limit": ROWS_A_BLOCK}).all():
        keys, checksums, *values = zip(*rows, strict=True)
        yield from zip(
            keys, checksums, checksums_of_tests(dict(zip(names, values, strict=True))), strict=True
        )
        after = keys[-1]


def of_rows(connection: Connection, table: str, where: str = "TRUE") -> list[tuple[int, int | None, int]]:
    """As `of_tests`, for one of `TABLES`. `where` is SQL, in which the table is `t`."""
    first, later = ["uuid", *_COLUMNS[table].split()], _later_columns(connection, table)
    columns = first + later
    cells = ", ".join(map(_cell, columns))
    found = []
    for key, checksum, *values in connection.exec_driver_sql(
        f"SELECT t.id, t.seal, {cells} FROM {table} t WHERE {where}"
    ):
        texts = list(map(_plain, columns, values))
        added = [each for each in zip(later, texts[len(first) :], strict=True) if each[1] is not None]
        found.append((key, checksum, checksum_of(repr([*texts[: len(first)], *added]).encode())))
    return found


def _later_columns(connection: Connection, table: str) -> list[str]:
    """The table's columns from after format 0002. It has none while it is being migrated to that format."""
    with connection.exec_driver_sql(f"SELECT * FROM {table} WHERE FALSE") as result:
        held = set(result.keys())
    return [name for name in _LATER_COLUMNS.get(table, ()) if name in held]


def write_checksums(connection: Connection, table: str, where: str) -> None:
    """Computes and stores the checksums of the rows that the SQL `where` chooses."""
    set_checksums(connection, table, [(key, due) for key, _, due in of_rows(connection, table, where)])


def set_checksums(
    connection: Connection, table: str, checksums: Sequence[tuple[int, int]], key: str = "id"
) -> None:
    if checksums:
        update = text(f"UPDATE {table} SET seal = :seal WHERE {key} = :key")
        connection.execute(update, [{"key": row, "seal": checksum} for row, checksum in checksums])


def tally(connection: Connection, table: str, owner: int, added: int) -> None:
    """Adds to the stored count of a table's rows for one owner."""
    connection.execute(_TALLY, {"kind": table, "owner": owner, "held": added})


def tally_rows(connection: Connection, table: str, where: str) -> None:
    """Counts the rows that the SQL `where` chooses, and adds them to the stored counts."""
    if table in ALL_OWNERS:
        counts = f"SELECT '{table}', {ALL_OWNERS[table]}, count(*) FROM {table} t WHERE {where} GROUP BY 2"
        connection.exec_driver_sql(f"INSERT INTO tallies (kind, owner, held) {counts} {_ADD_TO_TALLY}")


def _cell(column: str) -> str:
    if column in _LINKS:
        return f"(SELECT uuid FROM {_LINKS[column]} WHERE id = t.{column})"
    if column == "test_id":
        test_id = "SELECT runs.uuid || ':' || CAST(number AS TEXT) FROM tests JOIN runs ON runs.id = run_id"
        return f"({test_id} WHERE tests.id = t.test_id)"
    return f'CAST(t."{column}" AS TEXT)' if column in _JSON else f't."{column}"'


def _plain(column: str, value: Any) -> str | None:
    """The same text for a value, whichever database and Python it comes through."""
    if column in _JSON:
        with suppress(TypeError, ValueError):  # Drivers differ in their spaces and escapes.
            value = json.dumps(json.loads(value))
    if isinstance(value, int | float):
        return None if math.isnan(value) else (value + 0.0).hex()
    return value if value is None else json.dumps(value, default=repr)


def _as_numbers(name: str, values: Sequence[Any] | NDArray[Any]) -> Any:
    if name != "run" and name not in _TEXTS_OF_A_TEST:
        try:
            return np.asarray(values, np.float64)
        except (TypeError, ValueError):  # SQLite lets text into any column.
            return [each if isinstance(each, int | float | None) else _number_for(each) for each in values]
    return list(map(_number_for, values))


@lru_cache(maxsize=4096)
def _number_for(word: Any) -> float:
    return math.nan if word is None else float(checksum_of(str(word).encode(errors="replace")) >> 12)
