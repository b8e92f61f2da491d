"""Tags, studies, data of events, proof testers' logs and issued reports.

No row changes: a new column enters a row's checksum only where it holds a value.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_KEY = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _columns(kind: Any, *names: str, nullable: bool = False) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=nullable) for name in names]


def _create(table: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        table,
        *_columns(_KEY, "id"),
        *_columns(sa.Text, "uuid"),
        sa.Column("seal", sa.BigInteger),
        *_columns(sa.BigInteger, "at"),
        *_columns(sa.Text, "home", nullable=True),
        *columns,
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
        sa.UniqueConstraint("uuid", name=f"uq_{table}_uuid"),
    )


def upgrade() -> None:
    for table, name in (("reels", "tags"), ("runs", "instruments"), ("events", "data")):
        op.add_column(table, sa.Column(name, sa.JSON))
    for name in ("study", "loading"):
        op.add_column("runs", sa.Column(name, sa.Text))
    for table in ("tests", "corrections"):
        op.add_column(table, sa.Column("time_to_failure_s", sa.Double))
    _create(
        "proof_logs",
        *_columns(sa.Text, "source", "digest", "kind"),
        *_columns(sa.Text, "reel", "lot", "fiber_type", nullable=True),
        *_columns(sa.Double, "stress_mpa", "length_m"),
        *_columns(sa.Double, "time_s", nullable=True),
        *_columns(sa.BigInteger, "breaks", "copy"),
        sa.Column("counted", sa.Boolean, nullable=False, server_default=sa.true()),
    )
    _create(
        "reports",
        *_columns(sa.Text, "number", "who", "customer"),
        *_columns(sa.BigInteger, "revision"),
        *_columns(sa.JSON, "figures"),
        *_columns(sa.LargeBinary, "page"),
    )
    indexed = {
        "reels": "lot",
        "reel_changes": "reel_id",
        "runs": "digest",
        "events": "kind",
        "reports": "number",
    }
    for table, name in (*indexed.items(), ("proof_logs", "reel"), ("proof_logs", "lot")):
        op.create_index(f"ix_{table}_{name}", table, [name])
