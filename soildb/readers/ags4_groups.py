"""Which AGS4 heading holds which column. The reader and the writer share it.

A column that the standard dictionary has no heading for goes in a heading of our own, declared in DICT.
"""

from soildb.tables.contracts import contract

SAMPLE_KEY = ("LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID")
SPECIMEN_KEY = (*SAMPLE_KEY, "SPEC_REF", "SPEC_DPTH")

# Each in the standard dictionary's order, which a written file must keep.
STANDARD: dict[str, dict[str, str]] = {
    "SAMP": {"SAMP_DESC": "description"},
    "LLPL": {
        "LLPL_LL": "liquid_limit_pct",
        "LLPL_PL": "plastic_limit_pct",
        "LLPL_PI": "plasticity_index_pct",
    },
    "LPDN": {"LPDN_PDEN": "specific_gravity"},
    "RELD": {"RELD_DMAX": "max_dry_density_mg_m3", "RELD_DMIN": "min_dry_density_mg_m3"},
    "GRAG": {"GRAG_CLAY": "clay_pct", "GRAG_FINE": "fines_pct"},
    "GRAT": {"GRAT_SIZE": "size_mm", "GRAT_PERP": "passing_pct"},
    "LNMC": {"LNMC_MC": "water_content_pct"},
    "LDEN": {
        "LDEN_MC": "water_content_pct",
        "LDEN_BDEN": "bulk_density_mg_m3",
        "LDEN_DDEN": "dry_density_mg_m3",
    },
    "SUCT": {"SUCT_VAL": "suction_kpa"},
    "RESG": {
        "RESG_SDIA": "diameter_mm",
        "RESG_HIGT": "height_mm",
        "RESG_MCI": "water_content_pct",
        "RESG_BDEN": "bulk_density_mg_m3",
        "RESG_DDEN": "dry_density_mg_m3",
        "RESG_IRDI": "relative_density_pct",
        "RESG_IVR": "void_ratio",
        "RESG_ISAT": "saturation_pct",
    },
    "RESC": {
        "RESC_INCE": "void_ratio",
        "RESC_MNES": "mean_stress_kpa",
        "RESC_SWV": "vs_m_s",
        "RESC_SMGM": "gmax_mpa",
    },
    "RESD": {"RESD_AVSS": "shear_strain_pct", "RESD_SM": "shear_modulus_mpa", "RESD_DMP": "damping_pct"},
    "CTRG": {
        "CTRG_MCI": "water_content_pct",
        "CTRG_SATR": "saturation_pct",
        "CTRG_IRD": "relative_density_pct",
        "CTRG_SDIA": "diameter_mm",
        "CTRG_HIGT": "height_mm",
        "CTRG_TMSS": "mass_g",
        "CTRG_DDEN": "dry_density_mg_m3",
        "CTRG_BDEN": "bulk_density_mg_m3",
        "CTRG_IVR": "void_ratio",
    },
    "CTRC": {
        "CTRC_BACF": "back_pressure_kpa",
        "CTRC_INCE": "void_ratio",
        "CTRC_MNSE": "mean_stress_kpa",
        "CTRC_RTOE": "kc",
        "CTRC_SWV": "vs_m_s",
        "CTRC_SMGM": "gmax_mpa",
    },
    "CTRP": {
        "CTRP_QMAX": "deviator_max_kpa",
        "CTRP_QMIN": "deviator_min_kpa",
        "CTRP_EAMX": "axial_strain_max_pct",
        "CTRP_EAMN": "axial_strain_min_pct",
        "CTRP_DAMP": "damping_pct",
    },
}
TABLE_OF_GROUP = {
    **dict.fromkeys(("SAMP", "LLPL", "LPDN", "RELD", "GRAG"), "samples"),
    **dict.fromkeys(("LNMC", "LDEN", "RESG", "CTRG"), "specimens"),
    **dict.fromkeys(("RESC", "CTRC"), "tests"),
    "GRAT": "grading_points",
    "SUCT": "retention_points",
    "RESD": "curve_points",
    "CTRP": "ctx_cycles",
}
OWN_PREFIX = "soildb: "


def own_headings(group: str) -> dict[str, str]:
    """Our own headings of a group, for the columns of its table that no standard heading holds."""
    elsewhere = ("LLPL", "LPDN", "RELD") if group == "SAMP" else ()
    standard = {column for name in (group, *elsewhere) for column in STANDARD[name].values()}
    declared = contract(TABLE_OF_GROUP[group])
    columns = [name for name in declared.columns if name not in standard and name != declared.parent_id]
    return {f"{group}_X{number:03}": name for number, name in enumerate(columns, 1)}
