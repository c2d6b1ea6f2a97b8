"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "revisions",
        sa.Column("revision", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("created_at", sa.String(), nullable=False),
        sa.Column("author", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.CheckConstraint("revision >= 1", name="ck_revisions_revision"),
        sa.PrimaryKeyConstraint("revision", name="pk_revisions"),
    )
    op.create_table(
        "sample_ids",
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("sample_id", name="pk_sample_ids"),
    )
    op.create_table(
        "specimen_ids",
        sa.Column("specimen_id", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("specimen_id", name="pk_specimen_ids"),
    )
    op.create_table(
        "test_ids",
        sa.Column("test_id", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("test_id", name="pk_test_ids"),
    )
    op.create_table(
        "calibrations",
        sa.Column("method", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_calibrations_revision"),
        sa.PrimaryKeyConstraint("method", name="pk_calibrations"),
    )
    op.create_table(
        "curve_fits",
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("form", sa.String(), nullable=False),
        sa.Column("specimen_id", sa.String(), nullable=False),
        sa.Column("mean_stress_kpa", sa.Float(), nullable=True),
        sa.Column("gmax_mpa", sa.Float(), nullable=True),
        sa.Column("parameters", sa.JSON(), nullable=False),
        sa.Column("n_points", sa.Integer(), nullable=False),
        sa.Column("rmse", sa.Float(), nullable=False),
        sa.Column("r2", sa.Float(), nullable=True),
        sa.Column("aic", sa.Float(), nullable=False),
        sa.Column("note", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["specimen_id"], ["specimen_ids.specimen_id"], name="fk_curve_fits_specimen_id"
        ),
        sa.PrimaryKeyConstraint("digest", "form", name="pk_curve_fits"),
    )
    op.create_table(
        "named_sets",
        sa.Column("model", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("body", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_named_sets_revision"),
        sa.PrimaryKeyConstraint("model", "name", name="pk_named_sets"),
    )
    op.create_table(
        "parameter_sets",
        sa.Column("model", sa.String(), nullable=False),
        sa.Column("soil_class", sa.String(), nullable=False),
        sa.Column("region_key", sa.String(), nullable=False),
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("body", sa.JSON(), nullable=False),
        sa.CheckConstraint("version >= 1", name="ck_parameter_sets_version"),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_parameter_sets_revision"),
        sa.PrimaryKeyConstraint("model", "soil_class", "region_key", "version", name="pk_parameter_sets"),
    )
    op.create_table(
        "reductions",
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("fingerprint", sa.BigInteger(), nullable=True),
        sa.Column("result", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_reductions_test_id"),
        sa.PrimaryKeyConstraint("test_id", name="pk_reductions"),
    )
    op.create_index("ix_reductions_fingerprint", "reductions", ["fingerprint"], unique=False)
    op.create_table(
        "retention_fits",
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("parameters", sa.JSON(), nullable=True),
        sa.Column("rmse", sa.Float(), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(["sample_id"], ["sample_ids.sample_id"], name="fk_retention_fits_sample_id"),
        sa.PrimaryKeyConstraint("sample_id", name="pk_retention_fits"),
    )
    op.create_table(
        "revision_files",
        sa.Column("file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("file", sa.String(), nullable=False),
        sa.Column("sheet", sa.String(), nullable=True),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_revision_files_revision"),
        sa.PrimaryKeyConstraint("file_id", name="pk_revision_files"),
    )
    op.create_table(
        "warnings",
        sa.Column("warning_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("rule", sa.String(), nullable=False),
        sa.Column("message", sa.String(), nullable=False),
        sa.Column("file", sa.String(), nullable=True),
        sa.Column("sheet", sa.String(), nullable=True),
        sa.Column("row", sa.Integer(), nullable=True),
        sa.Column("column", sa.String(), nullable=True),
        sa.Column("sample_id", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_warnings_revision"),
        sa.PrimaryKeyConstraint("warning_id", name="pk_warnings"),
    )
    op.create_table(
        "water_content_fits",
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("parameters", sa.JSON(), nullable=True),
        sa.Column("rmse", sa.Float(), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["sample_id"], ["sample_ids.sample_id"], name="fk_water_content_fits_sample_id"
        ),
        sa.PrimaryKeyConstraint("sample_id", name="pk_water_content_fits"),
    )
    op.create_table(
        "approvals",
        sa.Column("model", sa.String(), nullable=False),
        sa.Column("soil_class", sa.String(), nullable=False),
        sa.Column("region_key", sa.String(), nullable=False),
        sa.Column("revision", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["model", "soil_class", "region_key", "version"],
            [
                "parameter_sets.model",
                "parameter_sets.soil_class",
                "parameter_sets.region_key",
                "parameter_sets.version",
            ],
            name="fk_approvals_model",
        ),
        sa.ForeignKeyConstraint(["revision"], ["revisions.revision"], name="fk_approvals_revision"),
        sa.PrimaryKeyConstraint("model", "soil_class", "region_key", "revision", name="pk_approvals"),
    )
    op.create_table(
        "ctx_cycles",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=True),
        sa.Column("cycle", sa.Integer(), nullable=True),
        sa.Column("shear_strain_pct", sa.Float(), nullable=True),
        sa.Column("shear_modulus_mpa", sa.Float(), nullable=True),
        sa.Column("damping_pct", sa.Float(), nullable=True),
        sa.Column("axial_strain_max_pct", sa.Float(), nullable=True),
        sa.Column("axial_strain_min_pct", sa.Float(), nullable=True),
        sa.Column("deviator_max_kpa", sa.Float(), nullable=True),
        sa.Column("deviator_min_kpa", sa.Float(), nullable=True),
        sa.Column("pore_pressure_ratio", sa.Float(), nullable=True),
        sa.CheckConstraint(
            "axial_strain_max_pct >= -100 AND axial_strain_max_pct <= 100",
            name="ck_ctx_cycles_axial_strain_max_pct",
        ),
        sa.CheckConstraint("axial_strain_min_pct < axial_strain_max_pct", name="ck_ctx_cycles_strain_peaks"),
        sa.CheckConstraint(
            "axial_strain_min_pct >= -100 AND axial_strain_min_pct <= 100",
            name="ck_ctx_cycles_axial_strain_min_pct",
        ),
        sa.CheckConstraint("cycle >= 0 AND cycle <= 1000000000", name="ck_ctx_cycles_cycle"),
        sa.CheckConstraint("damping_pct >= 0 AND damping_pct <= 100", name="ck_ctx_cycles_damping_pct"),
        sa.CheckConstraint(
            "deviator_max_kpa >= -1000000 AND deviator_max_kpa <= 1000000",
            name="ck_ctx_cycles_deviator_max_kpa",
        ),
        sa.CheckConstraint(
            "deviator_min_kpa >= -1000000 AND deviator_min_kpa <= 1000000",
            name="ck_ctx_cycles_deviator_min_kpa",
        ),
        sa.CheckConstraint(
            "pore_pressure_ratio >= -20 AND pore_pressure_ratio <= 5",
            name="ck_ctx_cycles_pore_pressure_ratio",
        ),
        sa.CheckConstraint(
            "shear_modulus_mpa > 0 AND shear_modulus_mpa <= 100000", name="ck_ctx_cycles_shear_modulus_mpa"
        ),
        sa.CheckConstraint(
            "shear_strain_pct > 0 AND shear_strain_pct <= 100", name="ck_ctx_cycles_shear_strain_pct"
        ),
        sa.CheckConstraint("step >= 0 AND step <= 1000000", name="ck_ctx_cycles_step"),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_ctx_cycles_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_ctx_cycles_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_ctx_cycles_file_id"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_ctx_cycles_test_id"),
        sa.ForeignKeyConstraint(["withdrawn_in"], ["revisions.revision"], name="fk_ctx_cycles_withdrawn_in"),
        sa.PrimaryKeyConstraint("row_id", name="pk_ctx_cycles"),
    )
    op.create_index("ix_ctx_cycles_test_id", "ctx_cycles", ["test_id"], unique=False)
    op.create_table(
        "ctx_readings",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=True),
        sa.Column("time_s", sa.Float(), nullable=True),
        sa.Column("cycle", sa.Integer(), nullable=True),
        sa.Column("axial_strain_pct", sa.Float(), nullable=True),
        sa.Column("displacement_mm", sa.Float(), nullable=True),
        sa.Column("deviator_kpa", sa.Float(), nullable=True),
        sa.Column("load_kn", sa.Float(), nullable=True),
        sa.Column("excess_pore_pressure_kpa", sa.Float(), nullable=True),
        sa.Column("pore_pressure_kpa", sa.Float(), nullable=True),
        sa.CheckConstraint(
            "axial_strain_pct >= -100 AND axial_strain_pct <= 100", name="ck_ctx_readings_axial_strain_pct"
        ),
        sa.CheckConstraint("cycle >= 0 AND cycle <= 1000000000", name="ck_ctx_readings_cycle"),
        sa.CheckConstraint(
            "deviator_kpa >= -1000000 AND deviator_kpa <= 1000000", name="ck_ctx_readings_deviator_kpa"
        ),
        sa.CheckConstraint(
            "displacement_mm >= -5000 AND displacement_mm <= 5000", name="ck_ctx_readings_displacement_mm"
        ),
        sa.CheckConstraint(
            "excess_pore_pressure_kpa >= -1000000 AND excess_pore_pressure_kpa <= 1000000",
            name="ck_ctx_readings_excess_pore_pressure_kpa",
        ),
        sa.CheckConstraint("load_kn >= -100000 AND load_kn <= 100000", name="ck_ctx_readings_load_kn"),
        sa.CheckConstraint(
            "pore_pressure_kpa >= -1000000 AND pore_pressure_kpa <= 1000000",
            name="ck_ctx_readings_pore_pressure_kpa",
        ),
        sa.CheckConstraint("step >= 0 AND step <= 1000000", name="ck_ctx_readings_step"),
        sa.CheckConstraint("time_s >= -10000000000 AND time_s <= 10000000000", name="ck_ctx_readings_time_s"),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_ctx_readings_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_ctx_readings_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_ctx_readings_file_id"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_ctx_readings_test_id"),
        sa.ForeignKeyConstraint(
            ["withdrawn_in"], ["revisions.revision"], name="fk_ctx_readings_withdrawn_in"
        ),
        sa.PrimaryKeyConstraint("row_id", name="pk_ctx_readings"),
    )
    op.create_index("ix_ctx_readings_test_id", "ctx_readings", ["test_id"], unique=False)
    op.create_table(
        "curve_points",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("shear_strain_pct", sa.Float(), nullable=False),
        sa.Column("shear_modulus_mpa", sa.Float(), nullable=True),
        sa.Column("g_over_gmax", sa.Float(), nullable=True),
        sa.Column("damping_pct", sa.Float(), nullable=True),
        sa.CheckConstraint("damping_pct >= 0 AND damping_pct <= 100", name="ck_curve_points_damping_pct"),
        sa.CheckConstraint("g_over_gmax > 0 AND g_over_gmax <= 2", name="ck_curve_points_g_over_gmax"),
        sa.CheckConstraint(
            "shear_modulus_mpa > 0 AND shear_modulus_mpa <= 100000", name="ck_curve_points_shear_modulus_mpa"
        ),
        sa.CheckConstraint(
            "shear_strain_pct > 0 AND shear_strain_pct <= 100", name="ck_curve_points_shear_strain_pct"
        ),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_curve_points_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_curve_points_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_curve_points_file_id"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_curve_points_test_id"),
        sa.ForeignKeyConstraint(
            ["withdrawn_in"], ["revisions.revision"], name="fk_curve_points_withdrawn_in"
        ),
        sa.PrimaryKeyConstraint("row_id", name="pk_curve_points"),
    )
    op.create_index("ix_curve_points_test_id", "curve_points", ["test_id"], unique=False)
    op.create_table(
        "grading_points",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.Column("size_mm", sa.Float(), nullable=False),
        sa.Column("passing_pct", sa.Float(), nullable=False),
        sa.CheckConstraint("passing_pct >= 0 AND passing_pct <= 100", name="ck_grading_points_passing_pct"),
        sa.CheckConstraint("size_mm > 0 AND size_mm <= 5000", name="ck_grading_points_size_mm"),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_grading_points_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_grading_points_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_grading_points_file_id"),
        sa.ForeignKeyConstraint(["sample_id"], ["sample_ids.sample_id"], name="fk_grading_points_sample_id"),
        sa.ForeignKeyConstraint(
            ["withdrawn_in"], ["revisions.revision"], name="fk_grading_points_withdrawn_in"
        ),
        sa.PrimaryKeyConstraint("row_id", name="pk_grading_points"),
    )
    op.create_index("ix_grading_points_sample_id", "grading_points", ["sample_id"], unique=False)
    op.create_table(
        "rc_decays",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=False),
        sa.Column("peak", sa.Integer(), nullable=True),
        sa.Column("time_s", sa.Float(), nullable=True),
        sa.Column("amplitude", sa.Float(), nullable=False),
        sa.CheckConstraint(
            "amplitude >= -1000000000000 AND amplitude <= 1000000000000", name="ck_rc_decays_amplitude"
        ),
        sa.CheckConstraint("peak >= 0 AND peak <= 1000000", name="ck_rc_decays_peak"),
        sa.CheckConstraint("step >= 0 AND step <= 1000000", name="ck_rc_decays_step"),
        sa.CheckConstraint("time_s >= -10000000000 AND time_s <= 10000000000", name="ck_rc_decays_time_s"),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_rc_decays_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_rc_decays_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_rc_decays_file_id"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_rc_decays_test_id"),
        sa.ForeignKeyConstraint(["withdrawn_in"], ["revisions.revision"], name="fk_rc_decays_withdrawn_in"),
        sa.PrimaryKeyConstraint("row_id", name="pk_rc_decays"),
    )
    op.create_index("ix_rc_decays_test_id", "rc_decays", ["test_id"], unique=False)
    op.create_table(
        "rc_steps",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=True),
        sa.Column("vs_m_s", sa.Float(), nullable=True),
        sa.Column("shear_strain_pct", sa.Float(), nullable=True),
        sa.Column("shear_modulus_mpa", sa.Float(), nullable=True),
        sa.Column("damping_pct", sa.Float(), nullable=True),
        sa.Column("torque_pfs", sa.Float(), nullable=True),
        sa.Column("resonant_frequency_hz", sa.Float(), nullable=True),
        sa.CheckConstraint("damping_pct >= 0 AND damping_pct <= 100", name="ck_rc_steps_damping_pct"),
        sa.CheckConstraint(
            "resonant_frequency_hz > 0 AND resonant_frequency_hz <= 100000",
            name="ck_rc_steps_resonant_frequency_hz",
        ),
        sa.CheckConstraint(
            "shear_modulus_mpa > 0 AND shear_modulus_mpa <= 100000", name="ck_rc_steps_shear_modulus_mpa"
        ),
        sa.CheckConstraint(
            "shear_strain_pct > 0 AND shear_strain_pct <= 100", name="ck_rc_steps_shear_strain_pct"
        ),
        sa.CheckConstraint("step >= 0 AND step <= 1000000", name="ck_rc_steps_step"),
        sa.CheckConstraint("torque_pfs >= 0 AND torque_pfs <= 1000", name="ck_rc_steps_torque_pfs"),
        sa.CheckConstraint("vs_m_s > 0 AND vs_m_s <= 10000", name="ck_rc_steps_vs_m_s"),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_rc_steps_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_rc_steps_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_rc_steps_file_id"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_rc_steps_test_id"),
        sa.ForeignKeyConstraint(["withdrawn_in"], ["revisions.revision"], name="fk_rc_steps_withdrawn_in"),
        sa.PrimaryKeyConstraint("row_id", name="pk_rc_steps"),
    )
    op.create_index("ix_rc_steps_test_id", "rc_steps", ["test_id"], unique=False)
    op.create_table(
        "rc_sweeps",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=False),
        sa.Column("frequency_hz", sa.Float(), nullable=False),
        sa.Column("amplitude", sa.Float(), nullable=False),
        sa.CheckConstraint(
            "amplitude >= -1000000000000 AND amplitude <= 1000000000000", name="ck_rc_sweeps_amplitude"
        ),
        sa.CheckConstraint("frequency_hz > 0 AND frequency_hz <= 1000000", name="ck_rc_sweeps_frequency_hz"),
        sa.CheckConstraint("step >= 0 AND step <= 1000000", name="ck_rc_sweeps_step"),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_rc_sweeps_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_rc_sweeps_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_rc_sweeps_file_id"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_rc_sweeps_test_id"),
        sa.ForeignKeyConstraint(["withdrawn_in"], ["revisions.revision"], name="fk_rc_sweeps_withdrawn_in"),
        sa.PrimaryKeyConstraint("row_id", name="pk_rc_sweeps"),
    )
    op.create_index("ix_rc_sweeps_test_id", "rc_sweeps", ["test_id"], unique=False)
    op.create_table(
        "retention_points",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.Column("suction_kpa", sa.Float(), nullable=False),
        sa.Column("volumetric_water_content", sa.Float(), nullable=False),
        sa.CheckConstraint(
            "suction_kpa >= 0 AND suction_kpa <= 10000000", name="ck_retention_points_suction_kpa"
        ),
        sa.CheckConstraint(
            "volumetric_water_content >= 0 AND volumetric_water_content <= 1",
            name="ck_retention_points_volumetric_water_content",
        ),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_retention_points_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_retention_points_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_retention_points_file_id"),
        sa.ForeignKeyConstraint(
            ["sample_id"], ["sample_ids.sample_id"], name="fk_retention_points_sample_id"
        ),
        sa.ForeignKeyConstraint(
            ["withdrawn_in"], ["revisions.revision"], name="fk_retention_points_withdrawn_in"
        ),
        sa.PrimaryKeyConstraint("row_id", name="pk_retention_points"),
    )
    op.create_index("ix_retention_points_sample_id", "retention_points", ["sample_id"], unique=False)
    op.create_table(
        "samples",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.Column("source", sa.String(), nullable=True),
        sa.Column("origin", sa.String(), nullable=True),
        sa.Column("region", sa.String(), nullable=True),
        sa.Column("site", sa.String(), nullable=True),
        sa.Column("depth_m", sa.Float(), nullable=True),
        sa.Column("description", sa.String(), nullable=True),
        sa.Column("uscs", sa.String(), nullable=True),
        sa.Column("specific_gravity", sa.Float(), nullable=True),
        sa.Column("gravel_pct", sa.Float(), nullable=True),
        sa.Column("sand_pct", sa.Float(), nullable=True),
        sa.Column("fines_pct", sa.Float(), nullable=True),
        sa.Column("silt_pct", sa.Float(), nullable=True),
        sa.Column("clay_pct", sa.Float(), nullable=True),
        sa.Column("d50_mm", sa.Float(), nullable=True),
        sa.Column("cu", sa.Float(), nullable=True),
        sa.Column("cc", sa.Float(), nullable=True),
        sa.Column("liquid_limit_pct", sa.Float(), nullable=True),
        sa.Column("plastic_limit_pct", sa.Float(), nullable=True),
        sa.Column("plasticity_index_pct", sa.Float(), nullable=True),
        sa.Column("plasticity", sa.String(), nullable=True),
        sa.Column("e_max", sa.Float(), nullable=True),
        sa.Column("e_min", sa.Float(), nullable=True),
        sa.Column("min_dry_density_mg_m3", sa.Float(), nullable=True),
        sa.Column("max_dry_density_mg_m3", sa.Float(), nullable=True),
        sa.Column("porosity", sa.Float(), nullable=True),
        sa.Column("lu_alpha_per_kpa", sa.Float(), nullable=True),
        sa.Column("lu_n", sa.Float(), nullable=True),
        sa.Column("lu_theta_a_max", sa.Float(), nullable=True),
        sa.Column("lu_m", sa.Float(), nullable=True),
        sa.Column("dong_eta", sa.Float(), nullable=True),
        sa.Column("dong_xi", sa.Float(), nullable=True),
        sa.Column("dong_m", sa.Float(), nullable=True),
        sa.Column("dong_basis", sa.String(), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.CheckConstraint("dong_basis IN ('observed', 'predicted')", name="ck_samples_dong_basis"),
        sa.CheckConstraint("origin IN ('measured', 'digitised', 'synthetic')", name="ck_samples_origin"),
        sa.CheckConstraint("plasticity IN ('plastic', 'non_plastic')", name="ck_samples_plasticity"),
        sa.CheckConstraint("cc <= cu", name="ck_samples_cc_within_cu"),
        sa.CheckConstraint("cc > 0 AND cc <= 1000000", name="ck_samples_cc"),
        sa.CheckConstraint("clay_pct >= 0 AND clay_pct <= 100", name="ck_samples_clay_pct"),
        sa.CheckConstraint("cu >= 1 AND cu <= 1000000", name="ck_samples_cu"),
        sa.CheckConstraint("d50_mm > 0 AND d50_mm <= 2000", name="ck_samples_d50_mm"),
        sa.CheckConstraint("depth_m >= 0 AND depth_m <= 15000", name="ck_samples_depth_m"),
        sa.CheckConstraint("dong_eta > 0 AND dong_eta <= 10", name="ck_samples_dong_eta"),
        sa.CheckConstraint("dong_m > 0 AND dong_m <= 10", name="ck_samples_dong_m"),
        sa.CheckConstraint("dong_xi >= -30 AND dong_xi <= 30", name="ck_samples_dong_xi"),
        sa.CheckConstraint("e_max > 0 AND e_max <= 20", name="ck_samples_e_max"),
        sa.CheckConstraint("e_min < e_max", name="ck_samples_void_ratio_limits"),
        sa.CheckConstraint("e_min > 0 AND e_min <= 20", name="ck_samples_e_min"),
        sa.CheckConstraint("fines_pct >= 0 AND fines_pct <= 100", name="ck_samples_fines_pct"),
        sa.CheckConstraint("gravel_pct >= 0 AND gravel_pct <= 100", name="ck_samples_gravel_pct"),
        sa.CheckConstraint(
            "liquid_limit_pct > 0 AND liquid_limit_pct <= 1500", name="ck_samples_liquid_limit_pct"
        ),
        sa.CheckConstraint(
            "lu_alpha_per_kpa > 0 AND lu_alpha_per_kpa <= 1000", name="ck_samples_lu_alpha_per_kpa"
        ),
        sa.CheckConstraint("lu_m > 0 AND lu_m <= 10", name="ck_samples_lu_m"),
        sa.CheckConstraint("lu_n > 1 AND lu_n <= 50", name="ck_samples_lu_n"),
        sa.CheckConstraint("lu_theta_a_max > 0 AND lu_theta_a_max < 1", name="ck_samples_lu_theta_a_max"),
        sa.CheckConstraint(
            "max_dry_density_mg_m3 > 0 AND max_dry_density_mg_m3 <= 6",
            name="ck_samples_max_dry_density_mg_m3",
        ),
        sa.CheckConstraint(
            "min_dry_density_mg_m3 > 0 AND min_dry_density_mg_m3 <= 6",
            name="ck_samples_min_dry_density_mg_m3",
        ),
        sa.CheckConstraint("plastic_limit_pct <= liquid_limit_pct", name="ck_samples_plastic_below_liquid"),
        sa.CheckConstraint(
            "plastic_limit_pct > 0 AND plastic_limit_pct <= 1000", name="ck_samples_plastic_limit_pct"
        ),
        sa.CheckConstraint(
            "plasticity_index_pct >= 0 AND plasticity_index_pct <= 1500",
            name="ck_samples_plasticity_index_pct",
        ),
        sa.CheckConstraint("porosity > 0 AND porosity < 1", name="ck_samples_porosity"),
        sa.CheckConstraint("sand_pct >= 0 AND sand_pct <= 100", name="ck_samples_sand_pct"),
        sa.CheckConstraint("silt_pct >= 0 AND silt_pct <= 100", name="ck_samples_silt_pct"),
        sa.CheckConstraint(
            "specific_gravity >= 1 AND specific_gravity <= 8", name="ck_samples_specific_gravity"
        ),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_samples_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_samples_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_samples_file_id"),
        sa.ForeignKeyConstraint(["sample_id"], ["sample_ids.sample_id"], name="fk_samples_sample_id"),
        sa.ForeignKeyConstraint(["withdrawn_in"], ["revisions.revision"], name="fk_samples_withdrawn_in"),
        sa.PrimaryKeyConstraint("row_id", name="pk_samples"),
    )
    op.create_index("ix_samples_sample_id", "samples", ["sample_id"], unique=False)
    op.create_index(
        "uq_samples_current",
        "samples",
        ["sample_id"],
        unique=True,
        sqlite_where=sa.text("withdrawn_in IS NULL"),
        postgresql_where=sa.text("withdrawn_in IS NULL"),
    )
    op.create_table(
        "scope_states",
        sa.Column("model", sa.String(), nullable=False),
        sa.Column("soil_class", sa.String(), nullable=False),
        sa.Column("region_key", sa.String(), nullable=False),
        sa.Column("region", sa.String(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=True),
        sa.Column("digest", sa.String(), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("failed", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["model", "soil_class", "region_key", "version"],
            [
                "parameter_sets.model",
                "parameter_sets.soil_class",
                "parameter_sets.region_key",
                "parameter_sets.version",
            ],
            name="fk_scope_states_model",
        ),
        sa.PrimaryKeyConstraint("model", "soil_class", "region_key", name="pk_scope_states"),
    )
    op.create_table(
        "specimens",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("specimen_id", sa.String(), nullable=False),
        sa.Column("sample_id", sa.String(), nullable=False),
        sa.Column("preparation", sa.String(), nullable=True),
        sa.Column("diameter_mm", sa.Float(), nullable=True),
        sa.Column("height_mm", sa.Float(), nullable=True),
        sa.Column("mass_g", sa.Float(), nullable=True),
        sa.Column("void_ratio", sa.Float(), nullable=True),
        sa.Column("relative_density_pct", sa.Float(), nullable=True),
        sa.Column("water_content_pct", sa.Float(), nullable=True),
        sa.Column("saturation_pct", sa.Float(), nullable=True),
        sa.Column("bulk_density_mg_m3", sa.Float(), nullable=True),
        sa.Column("dry_density_mg_m3", sa.Float(), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.CheckConstraint(
            "preparation IN ('undisturbed', 'dry_tamping', 'wet_tamping', 'air_pluviation', "
            "'water_pluviation', 'slurry_deposition', 'compacted', 'remoulded', 'other')",
            name="ck_specimens_preparation",
        ),
        sa.CheckConstraint(
            "bulk_density_mg_m3 > 0 AND bulk_density_mg_m3 <= 6", name="ck_specimens_bulk_density_mg_m3"
        ),
        sa.CheckConstraint("diameter_mm > 0 AND diameter_mm <= 5000", name="ck_specimens_diameter_mm"),
        sa.CheckConstraint(
            "dry_density_mg_m3 > 0 AND dry_density_mg_m3 <= 6", name="ck_specimens_dry_density_mg_m3"
        ),
        sa.CheckConstraint("height_mm > 0 AND height_mm <= 10000", name="ck_specimens_height_mm"),
        sa.CheckConstraint("mass_g > 0 AND mass_g <= 100000000", name="ck_specimens_mass_g"),
        sa.CheckConstraint(
            "relative_density_pct >= -100 AND relative_density_pct <= 250",
            name="ck_specimens_relative_density_pct",
        ),
        sa.CheckConstraint(
            "saturation_pct >= 0 AND saturation_pct <= 110", name="ck_specimens_saturation_pct"
        ),
        sa.CheckConstraint("void_ratio > 0 AND void_ratio <= 30", name="ck_specimens_void_ratio"),
        sa.CheckConstraint(
            "water_content_pct >= 0 AND water_content_pct <= 3000", name="ck_specimens_water_content_pct"
        ),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_specimens_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_specimens_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_specimens_file_id"),
        sa.ForeignKeyConstraint(["sample_id"], ["sample_ids.sample_id"], name="fk_specimens_sample_id"),
        sa.ForeignKeyConstraint(
            ["specimen_id"], ["specimen_ids.specimen_id"], name="fk_specimens_specimen_id"
        ),
        sa.ForeignKeyConstraint(["withdrawn_in"], ["revisions.revision"], name="fk_specimens_withdrawn_in"),
        sa.PrimaryKeyConstraint("row_id", name="pk_specimens"),
    )
    op.create_index("ix_specimens_sample_id", "specimens", ["sample_id"], unique=False)
    op.create_index("ix_specimens_specimen_id", "specimens", ["specimen_id"], unique=False)
    op.create_index(
        "uq_specimens_current",
        "specimens",
        ["specimen_id"],
        unique=True,
        sqlite_where=sa.text("withdrawn_in IS NULL"),
        postgresql_where=sa.text("withdrawn_in IS NULL"),
    )
    op.create_table(
        "tests",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("withdrawn_in", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("file_row", sa.Integer(), nullable=False),
        sa.Column("test_id", sa.String(), nullable=False),
        sa.Column("specimen_id", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=True),
        sa.Column("mean_stress_kpa", sa.Float(), nullable=True),
        sa.Column("kc", sa.Float(), nullable=True),
        sa.Column("ocr", sa.Float(), nullable=True),
        sa.Column("void_ratio", sa.Float(), nullable=True),
        sa.Column("gmax_mpa", sa.Float(), nullable=True),
        sa.Column("gmax_test_id", sa.String(), nullable=True),
        sa.Column("dmin_pct", sa.Float(), nullable=True),
        sa.Column("drainage", sa.String(), nullable=True),
        sa.Column("poisson_ratio", sa.Float(), nullable=True),
        sa.Column("frequency_hz", sa.Float(), nullable=True),
        sa.Column("back_pressure_kpa", sa.Float(), nullable=True),
        sa.Column("drive_inertia_kg_m2", sa.Float(), nullable=True),
        sa.Column("rc_boundary", sa.String(), nullable=True),
        sa.Column("vs_m_s", sa.Float(), nullable=True),
        sa.Column("travel_length_mm", sa.Float(), nullable=True),
        sa.Column("travel_time_ms", sa.Float(), nullable=True),
        sa.Column("suction_kpa", sa.Float(), nullable=True),
        sa.Column("volumetric_water_content", sa.Float(), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.CheckConstraint("drainage IN ('drained', 'undrained')", name="ck_tests_drainage"),
        sa.CheckConstraint("kind IN ('rc', 'ctx', 'be', 'ts', 'static', 'unstated')", name="ck_tests_kind"),
        sa.CheckConstraint("rc_boundary IN ('fixed_free', 'free_free')", name="ck_tests_rc_boundary"),
        sa.CheckConstraint(
            "back_pressure_kpa >= -100 AND back_pressure_kpa <= 100000", name="ck_tests_back_pressure_kpa"
        ),
        sa.CheckConstraint("dmin_pct >= 0 AND dmin_pct <= 100", name="ck_tests_dmin_pct"),
        sa.CheckConstraint(
            "drive_inertia_kg_m2 > 0 AND drive_inertia_kg_m2 <= 1000", name="ck_tests_drive_inertia_kg_m2"
        ),
        sa.CheckConstraint("frequency_hz > 0 AND frequency_hz <= 1000000", name="ck_tests_frequency_hz"),
        sa.CheckConstraint("gmax_mpa > 0 AND gmax_mpa <= 100000", name="ck_tests_gmax_mpa"),
        sa.CheckConstraint("kc > 0 AND kc <= 20", name="ck_tests_kc"),
        sa.CheckConstraint(
            "mean_stress_kpa >= 0 AND mean_stress_kpa <= 1000000", name="ck_tests_mean_stress_kpa"
        ),
        sa.CheckConstraint("ocr > 0 AND ocr <= 10000", name="ck_tests_ocr"),
        sa.CheckConstraint("poisson_ratio >= 0 AND poisson_ratio <= 0.5", name="ck_tests_poisson_ratio"),
        sa.CheckConstraint("suction_kpa >= 0 AND suction_kpa <= 10000000", name="ck_tests_suction_kpa"),
        sa.CheckConstraint(
            "travel_length_mm > 0 AND travel_length_mm <= 10000", name="ck_tests_travel_length_mm"
        ),
        sa.CheckConstraint("travel_time_ms > 0 AND travel_time_ms <= 1000", name="ck_tests_travel_time_ms"),
        sa.CheckConstraint("void_ratio > 0 AND void_ratio <= 30", name="ck_tests_void_ratio"),
        sa.CheckConstraint(
            "volumetric_water_content >= 0 AND volumetric_water_content <= 1",
            name="ck_tests_volumetric_water_content",
        ),
        sa.CheckConstraint("vs_m_s > 0 AND vs_m_s <= 10000", name="ck_tests_vs_m_s"),
        sa.CheckConstraint("withdrawn_in > added_in", name="ck_tests_withdrawn_in"),
        sa.ForeignKeyConstraint(["added_in"], ["revisions.revision"], name="fk_tests_added_in"),
        sa.ForeignKeyConstraint(["file_id"], ["revision_files.file_id"], name="fk_tests_file_id"),
        sa.ForeignKeyConstraint(["specimen_id"], ["specimen_ids.specimen_id"], name="fk_tests_specimen_id"),
        sa.ForeignKeyConstraint(["test_id"], ["test_ids.test_id"], name="fk_tests_test_id"),
        sa.ForeignKeyConstraint(["withdrawn_in"], ["revisions.revision"], name="fk_tests_withdrawn_in"),
        sa.PrimaryKeyConstraint("row_id", name="pk_tests"),
    )
    op.create_index("ix_tests_specimen_id", "tests", ["specimen_id"], unique=False)
    op.create_index("ix_tests_test_id", "tests", ["test_id"], unique=False)
    op.create_index(
        "uq_tests_current",
        "tests",
        ["test_id"],
        unique=True,
        sqlite_where=sa.text("withdrawn_in IS NULL"),
        postgresql_where=sa.text("withdrawn_in IS NULL"),
    )
