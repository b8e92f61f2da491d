"""Finds a store's format, creates a new store, and migrates an old one."""

from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Column, Connection, MetaData, String, Table, inspect, select

from tester.errors import BadInput
from tester.record.store import schema
from tester.record.store.copying.backup import back_up
from tester.record.store.opening.database import Damaged, Database, execute_when_free

FORMATS: tuple[str, ...] = ("0001", "0002", "0003")
"""Alembic's revisions, oldest first. They are listed here so that opening a store need not load Alembic."""
MIGRATIONS = Path(__file__).parents[1] / "migrations"

version = Table("llt_version", MetaData(), Column("version_num", String(32), primary_key=True))


def format_of(connection: Connection, database: Database) -> str | None:
    """The store's format, or None if the database is blank. A newer or foreign one is refused."""
    tables = set(inspect(connection).get_table_names())
    if version.name not in tables:
        # A database on a server may be shared with other programs, if their tables have other names.
        if tables if database.path else tables & set(schema.metadata.tables):
            raise BadInput(
                f"{database.name} is another program's database, not an llt store, and was left as it is. "
                "Name another."
            )
        return None
    found: str | None = connection.scalar(select(version))
    if found is None:
        raise Damaged(database.name, "its format is not recorded")
    if found not in FORMATS:
        raise BadInput(
            f"The store {database.name} has format {found}, from a newer llt, and was left as it is. "
            f"This llt reads formats up to {FORMATS[-1]}: upgrade it."
        )
    if found == FORMATS[-1] and (missing := set(schema.metadata.tables) - tables):
        raise Damaged(database.name, f"it lacks the table {min(missing)}")
    return found


def create(database: Database) -> None:
    """Creates the tables in one transaction, so a crash leaves a blank database or a complete store."""
    if database.path:
        database.path.parent.mkdir(parents=True, exist_ok=True)
        with database.explaining("create"), database.engine.connect() as connection:
            execute_when_free(connection, "PRAGMA journal_mode = WAL")
    with database.write() as connection:
        if format_of(connection, database) is None:
            schema.metadata.create_all(connection, checkfirst=False)
            version.create(connection)
            connection.execute(version.insert().values(version_num=FORMATS[-1]))


def migrate(database: Database, found: str) -> None:
    """Migrates in one transaction.

    A file is backed up first; on a server, that is the administrator's job.
    """
    if database.path:
        stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
        back_up(database, database.path.with_name(f"{database.path.name}.format-{found}.{stamp}.bak"))
    with database.write() as connection:
        upgrade(connection)


def upgrade(connection: Connection) -> None:
    """Runs the migrations up to the current format, in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, FORMATS[-1])
