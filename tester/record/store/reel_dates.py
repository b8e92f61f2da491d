"""When each reel was first tested."""

from datetime import datetime

from sqlalchemy import func, select

from tester.record.store.reading.current import COUNTED_RANGES
from tester.record.store.schema import reels, runs, tests
from tester.record.store.store import Store


def first_tested(store: Store) -> dict[str, datetime]:
    """When each reel was first tested, by name. For a file without dates, it is the time of the import."""
    first = select(tests.c.tested_at).where(tests.c.run_id == runs.c.id).order_by(tests.c.number).limit(1)
    began = func.coalesce(first.correlate(runs).scalar_subquery(), runs.c.started_at)
    query = (
        COUNTED_RANGES.with_only_columns(reels.c.name, func.min(began)).group_by(reels.c.name).order_by(None)
    )
    with store.connection() as connection:
        return {row[0]: row[1] for row in connection.execute(query)}
