"""Alembic's entry point. `formats.upgrade` supplies the connection, inside its own transaction."""

from alembic import context

from tester.record.store.opening import formats

context.configure(connection=context.config.attributes["connection"], version_table=formats.version.name)
context.run_migrations()
