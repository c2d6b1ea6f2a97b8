"""Whether each test may enter the fits, a checksum on each version, and more of what rigs log."""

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


_RIG_NUMBERS = {
    "specimens": {"inner_diameter_mm": (">= 0", "<= 5000")},
    "tests": {
        "stage_height_mm": ("> 0", "<= 10000"),
        "stage_diameter_mm": ("> 0", "<= 5000"),
        "stage_density_mg_m3": ("> 0", "<= 6"),
        "apparatus_damping_pct": (">= 0", "<= 100"),
        "sensor_radius_mm": ("> 0", "<= 5000"),
        "strain_lag_ms": (">= -1000000", "<= 1000000"),
    },
    "ctx_readings": {
        "shear_strain_pct": (">= -1000", "<= 1000"),
        "shear_stress_kpa": (">= -1000000", "<= 1000000"),
    },
}


def _add_rig_columns() -> None:
    for table, columns in _RIG_NUMBERS.items():
        with op.batch_alter_table(table) as batch:
            for name, (lower, upper) in columns.items():
                batch.add_column(sa.Column(name, sa.Float(), nullable=True))
                batch.create_check_constraint(f"ck_{table}_{name}", f"{name} {lower} AND {name} {upper}")
    with op.batch_alter_table("tests") as batch:
        batch.drop_constraint("ck_tests_kind", type_="check")
        batch.create_check_constraint(
            "ck_tests_kind", "kind IN ('rc', 'ctx', 'be', 'ts', 'ss', 'static', 'unstated')"
        )
    for table in ("rc_sweeps", "rc_decays"):
        with op.batch_alter_table(table) as batch:
            batch.add_column(sa.Column("amplitude_unit", sa.String(), nullable=True))
            batch.create_check_constraint(
                f"ck_{table}_amplitude_unit",
                "amplitude_unit IN ('rad', 'mrad', 'urad', 'deg', 'g', 'm_s2', 'cm_s2', 'mm_s2')",
            )


def _add_earlier_reductions() -> None:
    """Lists every test that method 1 reduced. Retracted ones count, since old versions rest on them."""
    op.create_table(
        "earlier_reductions",
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("method", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_earlier_reductions_test_id"),
        sa.ForeignKeyConstraint(
            ["replaced_in"], ["revisions.revision"], name="fk_earlier_reductions_replaced_in"
        ),
        sa.PrimaryKeyConstraint("test_id", "method", name="pk_earlier_reductions"),
    )
    op.execute(
        "INSERT INTO earlier_reductions (test_id, method) "
        "SELECT test_id, 1 FROM rc_steps WHERE resonant_frequency_hz IS NOT NULL OR vs_m_s IS NOT NULL "
        "UNION SELECT test_id, 1 FROM rc_sweeps "
        "UNION SELECT test_id, 1 FROM rc_decays "
        "UNION SELECT test_id, 1 FROM ctx_readings"
    )


def _add_approval_withdrawals() -> None:
    op.create_table(
        "approval_withdrawals",
        sa.Column("revision", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("approval_revision", sa.Integer(), nullable=False),
        sa.Column("is_withdrawn", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision"], ["revisions.revision"], name="fk_approval_withdrawals_revision"
        ),
        sa.ForeignKeyConstraint(
            ["approval_revision"], ["revisions.revision"], name="fk_approval_withdrawals_approval_revision"
        ),
        sa.PrimaryKeyConstraint("revision", name="pk_approval_withdrawals"),
    )


def _add_losses() -> None:
    """Both start empty, and are filled when versions are first read."""
    op.create_table(
        "losses",
        sa.Column("loss_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.Column("fitting_method", sa.Integer(), nullable=False),
        sa.Column("first_revision", sa.Integer(), nullable=False),
        sa.Column("last_revision", sa.Integer(), nullable=False),
        sa.Column("models", sa.JSON(), nullable=False),
        sa.Column("scopes", sa.JSON(), nullable=False),
        sa.Column("names", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("loss_id", name="pk_losses"),
    )
    op.create_table(
        "loss_checks",
        sa.Column("revision", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_loss_checks_revision"),
        sa.PrimaryKeyConstraint("revision", name="pk_loss_checks"),
    )


def _add_lapses() -> None:
    key = ["model", "soil_class", "region_key", "version"]
    op.create_table(
        "lapses",
        *(sa.Column(name, sa.String(), nullable=False) for name in key[:3]),
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(key, [f"parameter_sets.{name}" for name in key], name="fk_lapses_model"),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_lapses_revision"),
        sa.PrimaryKeyConstraint(*key, name="pk_lapses"),
    )
    # Format 0001 did not record when a scope stopped answering: take the first change after its last version.
    op.execute(
        "INSERT INTO lapses (model, soil_class, region_key, version, revision) "
        "SELECT p.model, p.soil_class, p.region_key, p.version, "
        "COALESCE(MIN(CASE WHEN r.kind IN ('retract', 'correct', 'restore', 'settings') "
        "THEN r.revision END), MAX(r.revision)) "
        "FROM parameter_sets p JOIN scope_states s "
        "ON s.model = p.model AND s.soil_class = p.soil_class AND s.region_key = p.region_key "
        "JOIN revisions r ON r.revision > p.revision "
        "WHERE s.version IS NULL AND p.version = (SELECT MAX(q.version) FROM parameter_sets q "
        "WHERE q.model = p.model AND q.soil_class = p.soil_class AND q.region_key = p.region_key) "
        "GROUP BY p.model, p.soil_class, p.region_key, p.version"
    )


def _add_packed_versions() -> None:
    op.add_column("parameter_sets", sa.Column("packed", sa.LargeBinary(), nullable=True))
    op.create_index("ix_parameter_sets_revision", "parameter_sets", ["revision"])


def _summary_columns() -> list[sa.Column]:
    labels = ("region", "source", "soil_type", "classes")
    counts = (
        *("synthetic_samples", "samples", "specimens", "tests", "grading_points", "retention_points"),
        *("rc_steps", "ctx_cycles", "curve_points", "reduced_rc_steps"),
        *("listed_rc_steps", "listed_ctx_cycles", "listed_curves", "listed_joined_points"),
    )
    raw_counts = ("rc_sweeps", "rc_decays", "ctx_readings")
    return [
        *(sa.Column(name, sa.String(), nullable=False) for name in labels),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in counts),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in raw_counts),
    ]


def _add_summaries() -> None:
    """They are left empty. soildb fills them after every upgrade, since that takes its own derivations."""
    op.create_table(
        "sample_summaries",
        sa.Column("sample_id", sa.String(), nullable=False),
        *_summary_columns(),
        sa.PrimaryKeyConstraint("sample_id", name="pk_sample_summaries"),
    )
    op.create_table(
        "group_summaries",
        sa.Column("group_id", sa.Integer(), autoincrement=False, nullable=False),
        *_summary_columns(),
        sa.PrimaryKeyConstraint("group_id", name="pk_group_summaries"),
    )
    ordered_text = sa.String().with_variant(sa.String(collation="C"), "postgresql")
    for owner, counts in (
        ("specimen", ("listed_curves", "listed_joined_points")),
        ("test", ("listed_rc_steps", "listed_ctx_cycles")),
    ):
        table = f"{owner}_summaries"
        op.create_table(
            table,
            sa.Column(f"{owner}_id", ordered_text, nullable=False),
            sa.Column("sample_id", sa.String(), nullable=False),
            *(sa.Column(name, sa.Integer(), nullable=False) for name in counts),
            sa.PrimaryKeyConstraint(f"{owner}_id", name=f"pk_{table}"),
        )
        op.create_index(f"ix_{table}_sample_id", table, ["sample_id"])
    op.create_index("ix_curve_fits_specimen_id", "curve_fits", ["specimen_id"])


def upgrade() -> None:
    _add_approval_withdrawals()
    _add_losses()
    _add_rig_columns()
    _add_earlier_reductions()
    _add_test_uses()
    _add_checksums()
    _add_packed_versions()
    _add_lapses()
    _add_summaries()
