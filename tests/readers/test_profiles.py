"""Files as instruments and other programs export them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from deliveries import errors, write

import soildb


def test_a_laboratory_s_own_profile_maps_its_layout(db):
    Path("rig.toml").write_text(
        'table = "curve_points"\nheader_row = 4\n'
        '[columns]\nAmp = { column = "shear_strain_pct", unit = "-" }\n'
        'Mod = "shear_modulus_mpa"\n[block]\nProbe = "specimen_id"\n'
        'Druck = "mean_stress_kpa"\n[values]\nkind = "ts"\n'
    )
    Path("r.csv").write_text("Probe;P7\nDruck [bar];1,5\n\nAmp;Mod\n0,000001;80\n0,001;30\n")
    assert db.ingest("r.csv", profile="rig.toml", calibrate=False).findings == []
    points = db.rows("joined_points")[
        ["specimen_id", "apparatus", "mean_stress_kpa", "shear_strain_pct", "g_over_gmax"]
    ]
    assert points.values.tolist() == [["P7", "ts", 150, 0.0001, 1], ["P7", "ts", 150, 0.1, 0.375]]


def test_a_misspelt_column_in_a_profile_is_refused(db):
    Path("r.csv").write_text("Amp;Mod\n0,001;30\n")
    Path("rig.toml").write_text('[columns]\nAmp = "shear_strian_pct"\n')
    with pytest.raises(soildb.SoilDBError, match="Did you mean 'shear_strain_pct'"):
        db.check("r.csv", profile="rig.toml")


@pytest.fixture
def as_exported(public):
    return public / "as-exported"


def test_a_triaxial_record_goes_in_whole(db, as_exported):
    assert db.ingest(as_exported / "TCUI4.dat", calibrate=False).added["ctx_readings"] == 16114


def test_a_retention_workbook_goes_in_with_its_units_converted(db, as_exported):
    assert db.ingest(as_exported / "blmglend08.xlsx", calibrate=False).added["retention_points"] == 104
    driest = db.rows("retention_points").iloc[-1]
    assert driest.suction_kpa == pytest.approx(0.0980665 * 10**6.16)
    assert driest.volumetric_water_content == pytest.approx(0.0147)


def test_suction_without_a_unit_is_refused(db, as_exported):
    assert "states no unit" in errors(db.check(as_exported / "gilat-swrc.csv"))[0].message


def test_a_shipped_profile_gives_the_missing_unit(db, as_exported):
    assert db.check(as_exported / "gilat-swrc.csv", profile="unsatfit").added["retention_points"] == 23


def test_options_give_the_missing_unit(db, as_exported):
    assert db.check(as_exported / "gilat-swrc.csv", units={"h": "cm"}, values={"sample_id": "Gilat"}).accepted


def test_a_monotonic_record_is_refused(db, as_exported):
    assert [error.rule for error in errors(db.check(as_exported / "TRIAX10m.xls.xlsx"))] == ["no-cycles"]


def test_an_amplitude_keeps_its_unit_through_a_profile(db, tmp_path):
    (tmp_path / "rig.toml").write_text('table = "rc_sweeps"\n[columns]\nResp = "amplitude"\n')
    ratio = np.linspace(0.8, 1.2, 81)
    in_decibels = -20 * np.log10(np.hypot(1 - ratio**2, 2 * 0.02 * ratio))
    pd.DataFrame({"step": 1, "frequency_hz": 50 * ratio, "Resp (dB)": in_decibels}).to_csv(
        "K1.csv", index=False
    )
    db.ingest("K1.csv", profile="rig.toml", calibrate=False)
    assert db.rows("rc_steps").damping_pct[0] == pytest.approx(2, rel=0.01)


def test_files_of_one_name_in_two_folders_do_not_become_one_test(db, tmp_path):
    (tmp_path / "rig.toml").write_text('table = "curve_points"\n')
    folders = [write(name, data="shear_strain_pct,g_over_gmax\n0.01,0.8\n") for name in ("K1", "K2")]
    findings = db.check(folders, profile="rig.toml").findings
    assert [each.file for each in findings if each.rule == "same-name"] == ["K1/data.csv", "K2/data.csv"]


@pytest.mark.parametrize(("second_sheet", "profile"), [("K2", "rig.toml"), ("Info", None)])
def test_a_table_on_a_sheet_that_is_not_read_is_named(db, tmp_path, second_sheet, profile):
    (tmp_path / "rig.toml").write_text('table = "curve_points"\n')
    points = pd.DataFrame({"specimen_id": ["A"], "shear_strain_pct": 0.01, "g_over_gmax": 0.8})
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("K1", second_sheet):
            points.to_excel(book, sheet_name=name, index=False)
    (finding,) = [each for each in db.check("book.xlsx", profile=profile).findings if each.rule == "skipped"]
    assert second_sheet in str(finding)
