"""Reads stored traces again, with another calibration, other fiber dimensions or other signal settings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection

from tester.errors import BadInput
from tester.messages import Input, Remedy
from tester.record.calibrations import is_simulated
from tester.record.correcting.chosen_tests import ChosenTests, RunPart, chosen_parts, having_tests, in_words
from tester.record.correcting.transaction import Corrected, correcting, reels_of
from tester.record.entries import TESTED, Calibration, Origin, Reading
from tester.record.pulses import stored_pulse
from tester.record.store import Store, StoredTest
from tester.record.store.correcting.bulk_corrections import BulkKind
from tester.record.store.correcting.corrector import Corrector, add_corrections
from tester.record.store.reading.lookup import stored_tests
from tester.record.store.writing.plausible import refuse_implausible
from tester.record.store.writing.reels import signature
from tester.settings.recipe import Recipe
from tester.settings.rig import SignalSettings
from tester.settings.toml_file import validated

_WORDS = {
    "glass_diameter_um": "glass of {:g} um",
    "gauge_m": "a gauge of {:g} m",
    "coating_share": "a coating share of {:g}",
    "pulley_mass_kg": "a pulley of {:g} kg",
    "load_delay_s": "a load delay of {:g} s",
    "slip_limit_m": "a slip limit of {:g} m",
}
_FURTHEST = {"glass_diameter_um": (0.25, 4.0), "gauge_m": (0.25, 1.25)}
"""The allowed range, as multiples of a run's settings.

Fiber that differs more could not have been tested at all, and a gauge cannot hold much more new fiber than
the tractor fed into it.
"""


@dataclass(frozen=True)
class TrueConditions:
    """The fiber's true dimensions, where a run's settings were wrong. None leaves a value as it is."""

    glass_diameter_um: float | None = None
    gauge_m: float | None = None
    coating_share: float | None = None

    @classmethod
    def typed(cls, diameter: str | None, gauge: str | None, coating_share: float | None) -> "TrueConditions":
        """Parses texts with units, such as "80um". The limits are those of a recipe."""
        given = {"glass_diameter": diameter, "gauge": gauge, "coating_share": coating_share}
        recipe = validated(Recipe, {key: value for key, value in given.items() if value is not None}, "")
        return cls(**{name: getattr(recipe, name) for name in recipe.model_fields_set})

    def given(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Reread:
    """The result of `reread_tests`."""

    tests: int
    """How many tests have a new reading."""
    outcomes_changed: int
    calibration: Calibration | None
    """The calibration that was applied. None if each test kept its own."""
    corrected: Corrected | None
    """None if there was nothing to change."""


def reread_tests(
    store: Store,
    choice: ChosenTests,
    who: str,
    why: str,
    *,
    calibration_id: str | None = None,
    conditions: TrueConditions = TrueConditions(),
    signal: SignalSettings | None = None,
    preview: bool = False,
) -> Reread:
    """Reads the traces of the chosen tests again, and stores all of the new readings or none.

    It is safe to repeat. With nothing given, it uses the calibration in force. Of `signal`, only the fields
    that were set count.
    """
    signed, given = signature(who, why), conditions.given()
    settings = signal.model_dump(exclude_unset=True) if signal else {}
    refuse_implausible(given)
    with store.snapshot() as view, view.connection() as connection:
        parts = [part.closed() for part in having_tests(chosen_parts(connection, choice), choice)]
        calibration = _calibration(view, parts, choice, calibration_id, given | settings)
        if settings and (file := next((part.run.source for part in parts if part.run.digest), None)):
            raise BadInput(
                f"The tests of {file!r} have no traces. ",
                Remedy(
                    "Choose the tests that a rig made",
                    None,
                    (
                        Input("first"),
                        Input("last"),
                    ),
                ),
                ".",
            )
        _refuse_far_from_recorded(parts, given)
        made = list(_new_readings(view, connection, parts, calibration, conditions, settings))
        chosen = in_words(connection, choice, parts)
    changes = [part.change(**given) for part in parts if _differs(part, given)]
    if made and settings:
        changes += [part.change(signal=settings) for part in parts]
    if not made and not changes:
        return Reread(0, 0, calibration, None)
    _refuse_if_most_are_lost(made)
    under = [_WORDS[name].format(value) for name, value in (given | settings).items()]
    if calibration:
        under.append(f"the calibration of {calibration.calibrated_at:%Y-%m-%d} (gain {calibration.gain:.5f})")
    summary = f"Read {chosen} again, with {' and '.join(under)}."
    keys = [test.cursor for test, _ in made]
    with correcting(store, signed, preview) as work:
        work.watch(reels_of(parts), parts=parts if changes else (), tests=keys)
        # Fetch the tests again: someone may have labelled one while the traces were read.
        correctors = {test.cursor: Corrector(test, signed) for test in stored_tests(work.connection, keys)}
        for test, reading in made:
            correctors[test.cursor].reread(reading, calibration.id if calibration else None)
        add_corrections(work.connection, list(correctors.values()))
        corrected = work.log(BulkKind.REREAD, summary, parts, changes)
    changed = sum(reading.outcome != test.original.outcome for test, reading in made)
    return Reread(len(made), changed, calibration, corrected)


def _refuse_far_from_recorded(parts: Sequence[RunPart], given: dict[str, float]) -> None:
    for name in given.keys() & _FURTHEST.keys():
        least, most = _FURTHEST[name]
        for recorded in {getattr(part.run, name) for part in parts if part.run.digest is None}:
            if not least <= given[name] / recorded <= most:
                raise BadInput(
                    f"The rig was set for {_WORDS[name].format(recorded)}, and cannot have tested "
                    f"{_WORDS[name].format(given[name])}. Check the number and its unit."
                )


def _refuse_if_most_are_lost(made: Sequence[tuple[StoredTest, Reading]]) -> None:
    """Refuses values that make most good tests unreadable, since only a wrong value does that."""
    good = [reading for test, reading in made if test.measured.outcome in TESTED]
    if (lost := sum(reading.outcome not in TESTED for reading in good)) > max(len(good) / 2, 1):
        raise BadInput(
            f"With that, {lost:,} of {len(good):,} passes and breaks would become void or suspended, "
            "so nothing was changed. Check each number and its unit. If the tests are invalid, void them."
        )


def _calibration(
    view: Store,
    parts: Sequence[RunPart],
    choice: ChosenTests,
    calibration_id: str | None,
    given: dict[str, float],
) -> Calibration | None:
    real = any(part.run.origin == Origin.MEASURED for part in parts)
    if calibration_id:
        named = view.calibration(calibration_id)
        if real and is_simulated(named):
            raise BadInput(
                f"That calibration is the simulator's, and a real rig tested {choice}. Name another."
            )
        return named
    if given:
        return None
    rigs = {part.run.rig for part in parts if part.run.digest is None}
    if len(rigs) > 1:
        raise BadInput(
            f"{len(rigs)} rigs tested {choice}. ",
            Remedy(
                "Choose one rig's tests and its calibration",
                None,
                (
                    Input("first"),
                    Input("last"),
                    Input("calibration"),
                ),
            ),
            ".",
        )
    if not (latest := view.calibration_in_force(rigs.pop(), simulated=not real) if rigs else None):
        raise BadInput(f"No rig tested {choice} in {view.name}, so it has no traces.")
    return latest


def _differs(part: RunPart, given: dict[str, float]) -> bool:
    corrected = {name: getattr(part.test_range, name) for name in given}
    return given != {
        name: getattr(part.run, name) if value is None else value for name, value in corrected.items()
    }


def _new_readings(
    view: Store,
    connection: Connection,
    parts: Sequence[RunPart],
    calibration: Calibration | None,
    conditions: TrueConditions,
    settings: dict[str, Any],
) -> Iterator[tuple[StoredTest, Reading]]:
    for part in parts:
        differs = _differs(part, conditions.given())
        for test in part.tests(connection):
            measured = test.measured
            if part.run.digest is not None:
                if (reading := _rescaled(measured, part, conditions)) != measured:
                    yield test, reading
            elif pulse := stored_pulse(view, test, calibration, **conditions.given()):
                recalibrated = calibration is not None and test.current_calibration_id != calibration.id
                new_settings = any(getattr(pulse.trace, name) != value for name, value in settings.items())
                reading = replace(pulse, trace=replace(pulse.trace, **settings)).read()
                if reading != measured or recalibrated or differs or new_settings:
                    yield test, reading


def _rescaled(reading: Reading, part: RunPart, conditions: TrueConditions) -> Reading:
    """Scales imported stresses to another diameter. A file has no traces, but stress is load over area."""
    old_um, new_um = part.diameter_um, conditions.glass_diameter_um
    if conditions.coating_share is not None or (new_um and not old_um):
        unknown = "coating share" if conditions.coating_share is not None else "diameter"
        raise BadInput(
            f"The store does not know which {unknown} gave the stresses of {part.run.source!r}. ",
            Remedy("Withdraw that import", "correct", (Input("withdraw"),)),
            ", and import it again.",
        )
    if not (old_um and new_um):
        return reading
    stresses = {name: value for name, value in vars(reading).items() if "_mpa" in name and value is not None}
    return replace(reading, **{name: value * (old_um / new_um) ** 2 for name, value in stresses.items()})
