"""Whether each test may enter the fits, and a checksum on each version."""

import hashlib
import json

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _add_test_uses() -> None:
    op.create_table(
        "test_uses",
        sa.Column("use_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("use", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.CheckConstraint("use IN ('used', 'suspect', 'confirmed')", name="ck_test_uses_use"),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_test_uses_revision"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_test_uses_test_id"),
        sa.PrimaryKeyConstraint("use_id", name="pk_test_uses"),
    )


def _add_checksums() -> None:
    op.add_column("parameter_sets", sa.Column("checksum", sa.String(), nullable=True))
    key = ("model", "soil_class", "region_key", "version")
    sets = sa.table("parameter_sets", *map(sa.column, key), sa.column("body", sa.JSON), sa.column("checksum"))
    connection = op.get_bind()
    checksums = [
        {f"old_{name}": getattr(row, name) for name in key}
        | {"checksum": hashlib.sha256(json.dumps(row.body, sort_keys=True).encode()).hexdigest()[:16]}
        for row in connection.execute(sa.select(sets))
    ]
    if checksums:
        same_version = [sets.c[name] == sa.bindparam(f"old_{name}") for name in key]
        connection.execute(sets.update().where(*same_version), checksums)


def upgrade() -> None:
    _add_test_uses()
    _add_checksums()
