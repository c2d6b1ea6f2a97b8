"""soildb hands Alembic a connection that is already in a transaction; see soildb/store/migrate.py."""

from alembic import context

import soildb.store.data_tables  # noqa: F401
from soildb.store.base import metadata

context.configure(
    connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True
)
with context.begin_transaction():
    context.run_migrations()
