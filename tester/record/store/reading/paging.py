"""Pages of a table by cursor, which cost the same however long the table is."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Select


@dataclass(frozen=True)
class Page:
    """Chooses a page of rows: at most `limit`, with keys between `after` and `before`."""

    after: int = 0
    before: int | None = None
    limit: int | None = None
    newest_first: bool = False

    def of(self, query: Select[Any], key: ColumnElement[int]) -> Select[Any]:
        if self.after:
            query = query.where(key > self.after)
        if self.before is not None:
            query = query.where(key < self.before)
        return query.order_by(key.desc() if self.newest_first else key).limit(self.limit)
