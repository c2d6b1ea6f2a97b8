import csv
import io

import numpy as np
import openpyxl
import pytest
from deliveries import LAW, curves, deliver, stated, write

import soildb
from soildb.demo.synthetic import raw_delivery
from soildb.tables.contracts import TABLES

SAND = {"mean_stress_kpa": 400, "cu": 2, "void_ratio": 0.7}
FORMULA = '=HYPERLINK("x")'


@pytest.mark.parametrize("path", ["folder", "book.xlsx"])
def test_an_export_ingests_to_the_same_rows_and_coefficients(db, path):

    db.ingest(write("raw", **raw_delivery(range(1, 2), 1)), calibrate=False)
    deliver(db, curves("-00", description=FORMULA, site="'=quoted"), calibrate=False)
    db.export(path)
    again = soildb.open("again.db")
    assert again.ingest(path, calibrate=False).findings == []
    assert all(stated(again, table) == stated(db, table) for table in TABLES)
    ours, theirs = (each.coefficients(LAW, version="unpooled")[0].values for each in (db, again))
    assert theirs == pytest.approx(ours, rel=1e-7)
    if path == "folder":
        with open("folder/samples.csv", encoding="utf-8-sig") as file:
            assert list(csv.DictReader(file))[-1]["description"] == f"'{FORMULA}"
    else:
        assert {
            cell.data_type
            for row in openpyxl.load_workbook(path)["samples"]
            for cell in row
            if cell.value == FORMULA
        } == {"s"}


def test_an_export_is_filtered_by_class_region_and_source(db):
    deliver(db, curves("A", soils=2, region="India/Assam", sources=2), calibrate=False)
    deliver(db, curves("G", soils=1, region="Indiana", d50_mm=9), calibrate=False)
    filters = [{"region": "india"}, {"soil_class": "gravel"}, {"source": "a lab 1"}]
    assert [db.export(f"out{n}", **each).added["tests"] for n, each in enumerate(filters)] == [6, 3, 3]


@pytest.fixture(scope="module")
def layers():
    return soildb.open("never-created.db").curve(
        [SAND | {"layer": "sand"}, {"layer": "clay", "mean_stress_kpa": 100, "PI": 30, "gmax_mpa": 50}]
    )


def test_pystrata_runs_a_site_response_on_our_curves(layers):
    from pystrata import motion, propagation, site

    written = {}
    exec(layers.to_text("pystrata"), written)
    peaks = []
    for soils in (layers.to_pystrata(), written["soil_types"], layers.to_pystrata(bound="lower")):
        rock = site.Layer(site.SoilType("rock", 24, None, 0.01), 0, 1200)
        profile = site.Profile([site.Layer(soils[1], 8, 165), site.Layer(soils[0], 20, 320), rock])
        shaking = motion.TimeSeriesMotion("", "", 0.01, 0.15 * np.sin(np.arange(1024) / 6) * np.hanning(1024))
        calculator = propagation.EquivalentLinearCalculator()
        calculator(shaking, profile, profile.location("outcrop", index=-1))
        peaks.append(profile[0].strain_max)
        clay = layers.rows.query("layer == 'clay'")
        if len(peaks) == 1:
            expected = np.interp(
                np.log(100 * profile[0].strain), np.log(clay.shear_strain_pct), clay.g_over_gmax
            )
            assert (
                profile[0].shear_mod / profile[0].initial_shear_mod == pytest.approx(expected, rel=0.02)
                and expected < 0.95
            )
    assert peaks[1] == pytest.approx(peaks[0], rel=1e-3) and peaks[2] != pytest.approx(peaks[0], rel=0.05)


def test_tables_for_pyseismosoil_strata_and_deepsoil(layers):
    sand = layers.rows.query("layer == 'sand'")[["shear_strain_pct", "g_over_gmax", "damping_pct"]].to_numpy()
    pyseismosoil, strata, deepsoil = (
        np.loadtxt(io.StringIO(layers.to_text(name))) for name in ("pyseismosoil", "strata", "deepsoil")
    )
    assert pyseismosoil.shape == (51, 8) and pyseismosoil[:, :4] == pytest.approx(
        sand[:, [0, 1, 0, 2]], rel=1e-5
    )
    assert strata[51:102] == pytest.approx(sand[:, [0, 2]], rel=1e-5) and deepsoil[:51] == pytest.approx(
        sand, rel=1e-5
    )
    assert "menq2003-gamma-ref, class all, public-sands" in layers.to_text("deepsoil")


def test_shake91_keeps_its_columns(layers):
    lines = layers.to_text("shake91").splitlines()
    assert (int(lines[2]), int(lines[3][:5]), lines[-1].split()) == (2, 20, ["2", "1", "2"]) and max(
        map(len, lines)
    ) <= 80
    strains, ratios = (
        [float(line[at : at + 10]) for line in lines[first : first + 3] for at in range(0, len(line), 10)]
        for first in (4, 7)
    )
    assert (len(strains), strains[0], strains[-1]) == (20, 0.0001, 10) and len(lines[3]) <= 71
    expected = soildb.open("never-created.db").predict(SAND | {"shear_strain_pct": strains}).rows.g_over_gmax
    assert ratios == pytest.approx(expected.tolist(), abs=0.001)


def test_opensees_stress_rises_strictly_even_for_a_softening_curve(layers):
    softening = soildb.open("never-created.db").curve(SAND | {"d50_mm": 1}, model="bayat2020-modulus")
    for found in (layers, softening):
        count, *numbers = (
            next(line for line in found.to_text("opensees").splitlines() if line.startswith("set"))
            .split("{")[1][:-1]
            .split()
        )
        strain, ratio = np.array(numbers, dtype=float).reshape(-1, 2).T
        assert -int(count) == len(strain) < 40 and strain[0] == 1e-6 and (np.diff(strain * ratio) > 0).all()


def test_plaxis_takes_g0_at_100_kpa_and_the_strain_at_0_722(layers):
    sand, clay = csv.DictReader(io.StringIO(layers.to_text("plaxis")))
    assert float(clay["G0_ref_kpa"]) == 50_000 and float(sand["G0_ref_kpa"]) == pytest.approx(
        500 * layers.rows.gmax_mpa[0], abs=1
    )
    at = soildb.open("never-created.db").predict(SAND | {"shear_strain_pct": 100 * float(sand["gamma_0.7"])})
    assert at.rows.g_over_gmax[0] == pytest.approx(0.722, abs=0.002)


def test_anbazhagan_s_lower_curve_is_his_own(db):
    found = db.curve(SAND, model="anbazhagan2025-mean-curve", soil_class="clean", version="published")
    table = np.loadtxt(io.StringIO(found.to_text("deepsoil", "lower")))
    assert table[table[:, 0] == 0.01, 1] == pytest.approx([0.5])
