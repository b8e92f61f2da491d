"""Which reel is on a rig, and how far it is unwound. Both are kept in the record's events."""

from dataclasses import asdict, replace
from datetime import UTC, datetime

from tester.record.entries import Event
from tester.record.store import Store, StoredEvent
from tester.rig.cycle.reel_position import FiberPlace, ReelPosition
from tester.rig.cycle.status import jog_in_words
from tester.settings.config import Config

_CHANGE, _START, _JOG, _TAKEN_OFF = "reel-change", "start", "jog", "taken-off"
_WITH_A_PLACE = (_START, _JOG, _TAKEN_OFF, "rethread")
_RECENT = 200
"""How many events to search, since those of simulated runs may lie between."""


def note_reel_change(store: Store, rig: str, next_reel: str | None, who: str | None) -> None:
    """Record a change of reel.

    `next_reel` is the new reel's name, "" if it has none yet, or None to cancel the change.
    """
    if next_reel is None:
        told = "The reel was not changed after all."
    else:
        told = f"The next reel is {next_reel!r}." if next_reel else "The reel is being changed."
    store.note(rig, Event(datetime.now(UTC), _CHANGE, told, who=who, data={"next_reel": next_reel}))


def next_reel(store: Store, rig: str) -> str | None:
    """While reels are being changed, the new one's name, or "" until it has one. Otherwise None."""
    latest = store.events(kinds=[_CHANGE, _START], rig=rig, newest_first=True, limit=1)
    return (latest[0].data or {}).get("next_reel") if latest else None


class Mounting:
    """One reel that a rig's tractors are about to move, and what the record says of its position."""

    def __init__(self, store: Store, config: Config, reel: str | None, *, simulated: bool) -> None:
        """With no `reel`, it takes the one that was last named or tested."""
        self._store, self._config, self._rig, self._simulated = store, config, config.rig.name, simulated
        if reel is None:
            started = self._latest([_START], rig=self._rig)
            reel = next_reel(store, self._rig) or (started and started.reel) or ""
        self.reel = reel
        self.progress = store.reel_progress(reel)
        own, on_rig = self._latest(reel=reel), self._latest(rig=self._rig)
        self.is_new = own is None and self.progress.last is None
        """True if no rig has moved it yet."""
        was_last = on_rig is None or (on_rig.reel == reel and on_rig.kind != _TAKEN_OFF)
        self.is_remounted = not self.is_new and not (was_last and (own is None or own.rig == self._rig))
        """True if it has been off this rig since it was last moved."""
        self._other = on_rig.reel if on_rig and not was_last and on_rig.kind != _TAKEN_OFF else None
        self.position = self._position(reel)
        if self.is_remounted:
            self.position.mounted_again()

    @property
    def expected_odometer_m(self) -> float:
        """What the payout's counter should read, if the record holds every move."""
        place = (self._position(self._other) if self._other else self.position).place
        return (place.odometer_m or 0.0) + place.jog_m

    def note_other_reel_removed(self, odometer_m: float, now: datetime) -> None:
        """Record where the previous reel was taken off, if there was one.

        Up to this reading, the counter measured that reel.
        """
        if self._other:
            position = self._position(self._other)
            position.follow(odometer_m)
            told = f"The reel was taken off the rig, at {position.paid_out_m / 1000:.3f} km."
            place = replace(position.place, odometer_m=None)
            self._store.note(self._rig, Event(now, _TAKEN_OFF, told, data=asdict(place)), self._other)

    def note_jog(self, odometer_m: float, distance_m: float) -> None:
        """Record a jog between runs. Call it before the payout moves."""
        self.note_other_reel_removed(odometer_m, now := datetime.now(UTC))
        self.position.follow(odometer_m)
        self.position.will_jog(distance_m)
        event = Event(now, _JOG, jog_in_words(distance_m), data=asdict(self.position.place))
        self._store.note(self._rig, event, None if self.is_new else self.reel)

    def _position(self, reel: str) -> ReelPosition:
        progress = self.progress if reel == self.reel else self._store.reel_progress(reel)
        place, noted = (
            FiberPlace.after_length(progress.last, simulated=self._simulated),
            self._latest(reel=reel),
        )
        if noted and noted.data and noted.data["after"] == place.after:
            place = FiberPlace(**noted.data)
        return ReelPosition(progress, place, self._config.test.gauge_m, self._config.rig.rethread_loss_m)

    def _latest(
        self, kinds: list[str] | None = None, *, reel: str | None = None, rig: str | None = None
    ) -> StoredEvent | None:
        """The latest such event.

        Simulated and real events are kept apart, since a simulated run moves no real reel.
        """
        kinds = kinds or list(_WITH_A_PLACE)
        events = self._store.events(reel, kinds=kinds, rig=rig, newest_first=True, limit=_RECENT)
        return next((e for e in events if not e.data or e.data["simulated"] == self._simulated), None)
