"""Where on the reel the gauge is, through breaks, jogs, half-finished moves, changes of reel and restarts."""

from dataclasses import dataclass, replace

from tester.record.entries import Intent, ReelProgress

LONGEST_JOG_M = 100.0

_LONGEST_UNSEEN_MOVE_M = 1000.0
"""If the payout's counter has changed by more since it was last read, it was reset or another reel moved."""
_SAME_M = 0.01
"""A tractor arrives closer than this to where it was sent."""


@dataclass(frozen=True)
class FiberPlace:
    """How far a reel is unwound, measured from the end of its last loaded length. Events store it."""

    after: str | None = None
    """The time of that length. A later length makes this place out of date."""
    odometer_m: float | None = None
    """The payout tractor's counter. None if the reel is not on the rig."""
    by_tractor_m: float = 0.0
    """How far the payout has moved since. It is negative after a jog backwards."""
    by_hand_m: float = 0.0
    """The length allowed for threading by hand, which is not measured."""
    jog_m: float = 0.0
    """A jog of the payout that was about to begin."""
    loss_counted: bool = False
    """True if the fiber has parted or the reel was mounted, and `by_hand_m` already includes that threading.
    """
    simulated: bool = False
    """True if the counter is the simulator's."""

    @classmethod
    def after_length(cls, length: Intent | None, *, simulated: bool = False) -> "FiberPlace":
        if length is None:
            return cls(simulated=simulated)
        return cls(length.tested_at.isoformat(), length.odometer_m, simulated=simulated)


class ReelPosition:
    """Tracks the gauge's position on the reel by the payout's counter.

    Position 0 is the start of the first length.
    """

    def __init__(
        self, progress: ReelProgress, place: FiberPlace | None, gauge_m: float, rethread_loss_m: float
    ) -> None:
        self._gauge_m, self._rethread_loss_m = gauge_m, rethread_loss_m
        last = progress.last
        self.loaded_to_m = last.position_m + last.gauge_length_m if last else 0.0
        """The end of the last length that may have been loaded."""
        self.place = place or FiberPlace.after_length(last)
        if progress.last_fiber_lost and not self.place.by_hand_m:
            self.count_rethreading()

    @property
    def paid_out_m(self) -> float:
        """The position of the fiber that is now entering the gauge."""
        return self.loaded_to_m + self.place.by_tractor_m + self.place.by_hand_m

    @property
    def gauge_start_m(self) -> float:
        return round(self.paid_out_m - self._gauge_m, 3) + 0.0

    @property
    def wound_back_m(self) -> float:
        """The tested fiber that was wound back, and must pass the payout again.

        Fiber pulled by hand does not reduce it.
        """
        return max(round(-self.place.by_tractor_m, 3), 0.0)

    def indexed(self, distance_m: float, odometer_m: float) -> None:
        self._moved(distance_m, odometer_m)

    def loaded(self, length: Intent) -> None:
        self.loaded_to_m = self.paid_out_m
        self.place = FiberPlace.after_length(length, simulated=self.place.simulated)

    def will_jog(self, distance_m: float) -> None:
        self.place = replace(self.place, jog_m=distance_m)

    def follow(self, odometer_m: float) -> bool:
        """Take in any move other than a whole index, from the counter.

        Returns False if the counter was reset, so that the move is unknown.
        """
        before_m, jog_m = self.place.odometer_m, self.place.jog_m
        moved_m = 0.0 if before_m is None else round(odometer_m - before_m, 3)
        if abs(moved_m - jog_m) < _SAME_M or not self._was_reset(odometer_m, moved_m):
            self._moved(moved_m, odometer_m)
            return True
        if jog_m and abs(odometer_m - jog_m) < _SAME_M:  # The drive began its count afresh with the jog.
            self._moved(jog_m, odometer_m)
            return True
        # Whatever did happen, no length may be loaded twice.
        self._moved(min(jog_m, 0.0), odometer_m)
        self._allow(max(jog_m, 0.0) if jog_m else self._gauge_m)
        return False

    def count_rethreading(self) -> None:
        """Add the length lost in threading.

        It is added once for each break, even if a restart finds the fiber still parted.
        """
        if not self.place.loss_counted:
            self._allow(self._rethread_loss_m)
        self.place = replace(self.place, loss_counted=True)

    def rethreaded(self) -> None:
        self.place = replace(self.place, loss_counted=False)

    def mounted_again(self) -> None:
        """Allow for mounting the reel again.

        Other fiber has been on the rig since, so the counter says nothing of this reel.
        """
        self.place = replace(self.place, odometer_m=None, loss_counted=False)
        self._moved(min(self.place.jog_m, 0.0), None)
        self.count_rethreading()

    def _was_reset(self, odometer_m: float, moved_m: float) -> bool:
        """Whether the counter seems to have been reset.

        A drive counts from zero after a power cut, and some do at each move.
        """
        one_move_m = max(LONGEST_JOG_M, self._gauge_m)
        if abs(odometer_m) <= one_move_m < abs(moved_m) or abs(moved_m) > _LONGEST_UNSEEN_MOVE_M:
            return True
        return odometer_m == 0 and moved_m != 0

    def _moved(self, distance_m: float, odometer_m: float | None) -> None:
        moved_m = self.place.by_tractor_m + distance_m
        self.place = replace(self.place, by_tractor_m=moved_m, odometer_m=odometer_m, jog_m=0.0)

    def _allow(self, distance_m: float) -> None:
        self.place = replace(self.place, by_hand_m=self.place.by_hand_m + distance_m)
