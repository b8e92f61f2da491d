"""A store on a PostgreSQL server."""

from sqlalchemy import URL, create_engine

from tester.errors import CouldNotDo
from tester.record.store.opening.database import Database

_OPTIONS = {
    "connect_timeout": "15",
    "client_encoding": "utf8",
    "application_name": "llt",
    # A server that is cut off is given up after a minute, where the system would wait for hours.
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}
_UNNAMED_SESSIONS = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND application_name = ''
    AND (backend_type = 'client backend' OR backend_type IS NULL)
    AND has_table_privilege(usesysid, 'tests', 'INSERT')
"""


def server(url: URL, *, writable: bool) -> Database:
    """A database on a PostgreSQL server. Its name hides the password."""
    secrets = [key for key in url.query if "password" in key.lower()]
    name = url.difference_update_query(secrets).render_as_string(hide_password=True)
    query = {**_OPTIONS, **url.query}
    try:
        engine = create_engine(url.set(drivername="postgresql+psycopg", query=query), pool_pre_ping=True)
    except ImportError:
        raise CouldNotDo('PostgreSQL needs its driver: pip install "psycopg[binary]".') from None
    return Database(engine, name, None, writable)


def serves_an_older_llt(url: URL) -> bool:
    """Whether a session is open that may add tests and has no application name.

    The first release gave none.
    """
    with server(url, writable=False) as database, database.read() as connection:
        return bool(connection.exec_driver_sql(_UNNAMED_SESSIONS).scalar())
