import numpy as np
import pandas as pd
import pytest
from deliveries import errors, rules, write
from hypothesis import given
from hypothesis import strategies as st

from soildb.physics import resonant_column, triaxial
from soildb.physics.cycle_cutting import cut_cycles, number_steps

DOUBLE_AMPLITUDES_MM = [0.04, 0.07, 0.09, 0.15, 0.30, 0.45, 0.60, 0.75, 0.90, 1.5, 3.0, 4.5, 5.2, 6.0]
MASS_G = 1950 * np.pi / 4 * 0.05**2 * 0.1 * 1000
PARENTS = {
    "samples": "sample_id\nS\n",
    "specimens": f"specimen_id,sample_id,diameter_mm,height_mm,mass_g\nP,S,50,100,{MASS_G}\n",
    "tests": "test_id,specimen_id,mean_stress_kpa,drainage,drive_inertia_kg_m2\n"
    f"T,P,100,undrained,{MASS_G / 1000 * 0.05**2 / 8 / 0.1}\n",
}


def ingested(db, **tables):
    return db.ingest(write("d", **PARENTS | tables), calibrate=False)


def ellipse(cycles=3, amplitude=0.1, modulus_mpa=100, damping=0.1, per_cycle=100):
    angle = np.linspace(0, 2 * np.pi * cycles, int(cycles * per_cycle) + 1)
    stress = 10 * modulus_mpa * amplitude * np.sin(angle + np.arcsin(2 * damping))
    return pd.DataFrame(
        {"test_id": "T", "axial_strain_pct": amplitude * np.sin(angle), "deviator_kpa": stress}
    )


def test_the_paper_s_resonant_column_check_value(db):
    outcome = ingested(
        db,
        rc_steps="test_id,step,shear_strain_pct,resonant_frequency_hz,shear_modulus_mpa\nT,1,0.0001,107.5,\nT,2,0.0002,107.5,80\n",
    )
    steps = db.rows("rc_steps")
    assert resonant_column.fixed_free_beta(np.array(0.1)) == pytest.approx(0.311053, abs=1e-6)
    assert steps.vs_m_s[0] == pytest.approx(217.15, abs=0.01)
    assert steps.shear_modulus_mpa.tolist() == pytest.approx([91.95, 80], abs=0.01)
    assert steps.modulus_method.tolist() == ["fixed_free", "stated"] and rules(outcome) == ["modulus-differs"]


def test_free_free_and_bender_elements(db):
    tests = "test_id,specimen_id,rc_boundary,travel_length_mm,travel_time_ms\nT,P,free_free,,\nB,P,,90,0.45\n"
    ingested(
        db, tests=tests, rc_steps="test_id,step,shear_strain_pct,resonant_frequency_hz\nT,1,0.0001,1000\n"
    )
    assert db.rows("tests").gmax_mpa.tolist() == pytest.approx([78, 78])


def oscillator(frequency_hz, natural_hz=80.3, damping=0.03):
    ratio = frequency_hz / natural_hz
    return 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def decay(time_s, damping):
    return np.exp(-damping * 500 * time_s) * np.sin(500 * np.sqrt(1 - damping**2) * time_s)


def test_sweeps_and_decays_give_the_oscillator_s_damping(db):
    frequency_hz, time_s = np.arange(60.0, 100), np.arange(0, 0.3, 2e-4)
    noise = np.random.default_rng(0).normal(0.2, 0.002, len(time_s))
    trace = pd.DataFrame({"step": 2, "time_s": time_s, "amplitude": decay(time_s, 0.02) + noise})
    peaks = pd.DataFrame({"step": 3, "peak": range(6), "amplitude": np.exp(-0.3145527 * np.arange(6))})
    sweep = pd.DataFrame(
        {"test_id": "T", "step": 1, "frequency_hz": frequency_hz, "amplitude": oscillator(frequency_hz)}
    )
    ingested(db, rc_sweeps=sweep, rc_decays=pd.concat([trace, peaks]).assign(test_id="T"))
    steps = db.rows("rc_steps")
    assert steps.resonant_frequency_hz[0] == pytest.approx(80.3 * np.sqrt(1 - 2 * 0.03**2), abs=0.05)
    assert steps.damping_pct.tolist() == pytest.approx([3, 2, 5], rel=0.03)
    assert steps.damping_method.tolist() == ["half_power", "log_decrement", "log_decrement"]
    assert all(b"<svg" in db.plot(kind, "T") for kind in ("sweep", "decay"))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"ctx_readings": ellipse(0.6)}, "no complete cycle"),
        ({"ctx_readings": ellipse().assign(deviator_kpa=lambda r: -r.deviator_kpa)}, "compression positive"),
        (
            {
                "ctx_readings": ellipse().rename(columns={"axial_strain_pct": "displacement_mm"}),
                "specimens": "specimen_id,sample_id\nP,S\n",
            },
            "height_mm",
        ),
        (
            {"ctx_readings": ellipse(), "tests": "test_id,specimen_id,drainage\nT,P,drained\n"},
            "poisson_ratio",
        ),
        (
            {
                "rc_sweeps": pd.DataFrame(
                    {
                        "test_id": "T",
                        "step": 1,
                        "frequency_hz": (f := np.arange(40.0, 70)),
                        "amplitude": oscillator(f),
                    }
                )
            },
            "no peak",
        ),
        (
            {
                "rc_decays": pd.DataFrame(
                    {
                        "test_id": "T",
                        "step": 1,
                        "time_s": (t := np.arange(0, 0.1, 2e-4)),
                        "amplitude": decay(t, -0.02),
                    }
                )
            },
            "grows",
        ),
        (
            {
                "rc_steps": "test_id,shear_strain_pct,resonant_frequency_hz\nT,0.001,90\n",
                "tests": "test_id,specimen_id\nT,P\n",
            },
            "drive_inertia_kg_m2",
        ),
    ],
)
def test_a_bad_record_is_named_and_gives_no_number(db, tables, words):
    outcome = ingested(db, **tables)
    assert any(words in finding.message and "test T" in finding.message for finding in outcome.findings)
    assert errors(outcome) or db.rows("joined_points").empty


def test_a_record_is_reduced_once_what_it_lacked_arrives(db):
    readings = ellipse().rename(columns={"axial_strain_pct": "displacement_mm"})
    ingested(db, ctx_readings=readings, specimens="specimen_id,sample_id\nP,S\n")
    db.ingest(write("later", specimens="specimen_id,height_mm\nP,200\n"), calibrate=False)
    assert db.rows("ctx_cycles").e3_mpa.tolist() == pytest.approx([200] * 3, rel=1e-3)
    assert db.calibrate(reduce_again=True).revision == 3 and len(db.rows("ctx_cycles")) == 3


@given(st.floats(0.005, 0.4), st.floats(0.01, 2), st.sampled_from([1, -1]))
def test_an_ellipse_has_its_closed_form_damping(damping, amplitude, direction):
    strain, stress = direction * ellipse(3, amplitude, 50, damping).to_numpy()[:, 1:].astype(float).T
    parts = [slice(cycle.start, cycle.end + 1) for cycle in cut_cycles(strain, stress)]
    assert [triaxial.loop_damping_pct(strain[part], stress[part]) for part in parts] == pytest.approx(
        [100 * damping] * 3, rel=0.005
    )


@pytest.mark.parametrize("x", [0.1, 1, 10])
def test_a_masing_loop_has_its_closed_form_damping(db, x):
    angle = np.linspace(0, 6 * np.pi, 1201)
    strain, rising = x * np.sin(angle), np.sign(np.cos(angle))
    travelled = x + rising * strain
    stress = rising * (travelled / (1 + travelled / 2) - x / (1 + x))
    ingested(
        db,
        ctx_readings=pd.DataFrame(
            {"test_id": "T", "axial_strain_pct": strain / 10, "deviator_kpa": 100 * stress}
        ),
    )
    cycles, expected = db.rows("ctx_cycles"), 400 / np.pi * (1 + 1 / x) * (1 - np.log1p(x) / x) - 200 / np.pi
    assert cycles.damping_pct.tolist() == pytest.approx([expected] * 3, rel=0.005)
    assert cycles.iloc[1][["e1_mpa", "e1_prime_mpa", "e2_mpa", "e3_mpa"]].tolist() == pytest.approx(
        [100 / (1 + x)] * 4
    )
    assert cycles.iloc[1][["shear_strain_pct", "shear_modulus_mpa"]].tolist() == pytest.approx(
        [0.15 * x, 100 / 3 / (1 + x)]
    )


@pytest.mark.parametrize("wave", [np.sin, lambda angle: 2 / np.pi * np.arcsin(np.sin(angle))])
@pytest.mark.parametrize("per_cycle", [20, 50, 400])
@pytest.mark.parametrize(("floor", "share", "drift"), [(0.0004, 0, 0), (0, 0.02, 0), (0.001, 0.005, 0.001)])
def test_a_noisy_stepped_record_is_cut_exactly(wave, per_cycle, floor, share, drift):
    rng = np.random.default_rng(per_cycle)
    time = np.cumsum(rng.uniform(0.6, 1.4, 141 * per_cycle + 200)) / per_cycle
    time = time[time < 140.55]
    amplitude = np.array(DOUBLE_AMPLITUDES_MM)[np.minimum(time // 10, 13).astype(int)] / 2
    strain = amplitude * wave(2 * np.pi * time) + drift * time + rng.normal(0, floor + share * amplitude)
    stress = 30 + 200 * amplitude / (0.1 + amplitude) * (
        wave(2 * np.pi * time + 0.2) + rng.normal(0, 0.01, len(time))
    )
    assert number_steps(cut_cycles(strain, stress)) == np.repeat(range(1, 15), 10).tolist()


@pytest.mark.parametrize(
    ("shape", "expected"), [(np.sin, 8), (lambda a: 1 - np.cos(a), 8), (np.cos, 8), (lambda a: -np.sin(a), 8)]
)
def test_stress_control_with_static_shear_drift_and_idle_ends(shape, expected):
    rng = np.random.default_rng(3)
    angle = np.r_[np.zeros(150), np.linspace(0, 16 * np.pi, 641), np.full(150, 16 * np.pi)]
    stress = 60 + 20 * shape(angle) + rng.normal(0, 0.1, len(angle))
    strain = 0.03 * shape(angle - 0.2) + 0.01 * angle + rng.normal(0, 3e-4, len(angle))
    assert number_steps(cut_cycles(strain, stress)) == [1] * expected


@given(st.integers(0, 1000))
def test_noise_on_a_monotonic_test_is_no_cycle(seed):
    rng, strain = np.random.default_rng(seed), np.linspace(0, 10, 600)
    assert (
        cut_cycles(
            strain + rng.normal(0, 0.005, 600), 100 * strain / (1 + strain) ** 1.2 + rng.normal(0, 1, 600)
        )
        == []
    )


def test_loads_back_pressure_and_a_drifting_loop(db):
    readings = ellipse(6).assign(time_s=range(601), pore_pressure_kpa=np.linspace(400, 500, 601))
    readings["displacement_mm"] = readings.pop("axial_strain_pct") + np.linspace(0, 0.2, 601)
    readings["load_kn"] = readings.pop("deviator_kpa") * np.pi / 4 * 0.05**2
    ingested(db, ctx_readings=readings.sample(frac=1, random_state=0))
    cycles, test = db.rows("ctx_cycles"), db.rows("tests").iloc[0]
    assert cycles.pore_pressure_ratio.tolist() == pytest.approx(np.arange(1, 7) / 6, abs=0.04)
    assert cycles.e1_mpa.notna()[0] and cycles.e1_mpa.isna()[3:].all() and cycles.e3_mpa.notna().all()
    assert test.cyclic_stress_ratio == pytest.approx(0.5, rel=0.01)
    assert (test.cycles_to_ru95, test.reached_ru95, test.reached_5pct_strain) == (6, True, False)


def test_peaks_alone_give_the_four_moduli(db):
    ingested(
        db,
        ctx_cycles="test_id,cycle,axial_strain_max_pct,axial_strain_min_pct,deviator_max_kpa,deviator_min_kpa\nT,1,1,-1,150,-50\n",
    )
    cycle = db.rows("ctx_cycles").iloc[0]
    assert cycle[
        ["e1_mpa", "e1_prime_mpa", "e2_mpa", "g3_mpa", "g1_deviation_pct"]
    ].tolist() == pytest.approx([15, 5, 10, 10 / 3, 50])
    assert np.isnan(cycle.damping_pct)


TRIAXIAL = """
    test_id,step,cycle,shear_strain_pct,shear_modulus_mpa,pore_pressure_ratio
    T,1,1,0.05,50,0.01
    T,1,2,0.05,48,0.02
    T,2,1,0.2,20,0.1
    T,2,2,0.2,19,0.2
    T,3,1,1,2,0.8
"""
RESONANT = "test_id,shear_strain_pct,shear_modulus_mpa\nR,0.0001,100\nR,0.005,91\nR,0.02,71.4\n"


def test_a_triaxial_curve_waits_for_a_gmax_and_joins_a_later_delivery(either):
    assert rules(ingested(either, ctx_cycles=TRIAXIAL)) == ["no-gmax", "pore-pressure"]
    assert either.rows("joined_points").g_over_gmax.isna().all()
    later = write("later", tests="test_id,specimen_id,mean_stress_kpa\nR,P,101\n", rc_steps=RESONANT)
    assert either.ingest(later).findings == []
    points = either.rows("joined_points")
    assert points.apparatus.tolist() == ["rc"] * 3 + ["ctx"] * 3
    assert points.g_over_gmax.tolist() == pytest.approx([1, 0.91, 0.714, 0.5, 0.2, 0.02])
    assert "r_u" in points.left_out_because[5] and points.in_modulus_fits.sum() == 5
    fit = either.rows("curve_fits").set_index("form").parameters["darendeli2001"]
    assert fit == pytest.approx({"gamma_ref_pct": 0.05, "a": 1}, rel=0.01)
    assert either.change_settings({"representative_cycle": 2}).new_versions
    assert either.rows("joined_points").shear_modulus_mpa.tolist()[3:] == [48, 19, 2]


def test_a_named_test_lends_its_gmax_and_a_jump_is_queried(db):
    tests = "test_id,specimen_id,mean_stress_kpa,gmax_test_id\nT,P,100,R\nR,Q,100,\nU,Q,100,\n"
    cycles = TRIAXIAL + "    U,1,1,0.03,30,0\n"
    outcome = ingested(
        db, specimens="specimen_id,sample_id\nP,S\nQ,S\n", tests=tests, ctx_cycles=cycles, rc_steps=RESONANT
    )
    assert db.rows("curves", specimen="P")[["gmax_mpa", "gmax_basis"]].values.tolist() == [
        [100, "named test"]
    ]
    assert ["specimen Q" in finding.message for finding in outcome.findings if finding.rule == "jump"] == [
        True
    ]


def test_readings_with_no_time_are_not_stored_twice_or_changed_unasked(db):
    readings = ellipse(4).round(3)
    ingested(db, ctx_readings=readings[:250])
    assert ingested(db, ctx_readings=readings).added == {"ctx_readings": 151}
    assert ingested(db, ctx_readings=readings).added == {} and len(db.rows("ctx_cycles")) == 4
    readings.loc[7, "deviator_kpa"] += 1
    assert errors(ingested(db, ctx_readings=readings))[0].rule == "conflict"
    db.ingest("d", replace=True, calibrate=False)
    assert db.rows("ctx_readings").deviator_kpa.tolist() == readings.deviator_kpa.tolist()


def test_real_records_give_their_logged_cycles(db, public):
    assert db.ingest(public / "cyclic-triaxial").new_versions == []
    logged = {"SJT-02": 34.6, "SJT-04": 28.4, "SJT-10": 22.9, "SJT-16": 7.8, "SJF-01": 25.0, "ZNF-01": 15.1}
    assert db.rows("tests").set_index("test_id").n_cycles.to_dict() == pytest.approx(logged, abs=1)
    db.ingest(
        public / "as-exported" / "TCUE2.dat", values={"test_id": "K", "mean_stress_kpa": 200}, calibrate=False
    )
    cycles = db.rows("ctx_cycles", test="K")
    assert len(cycles) == 10 and cycles.e3_mpa[0] == pytest.approx(9.61, rel=0.02)
    assert (
        cycles.damping_pct[0] == pytest.approx(26.8, abs=1.5)
        and round(cycles.pore_pressure_ratio[0], 2) == 0.97
    )


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots_are_written_in_each_format(cli, demo, tmp_path, suffix, start):
    kind, name = {
        "png": ("curves", "DEMO-1-100"),
        "svg": ("loops", "DEMO-1-100-CTX"),
        "pdf": ("pore-pressure", "DEMO-1-100-CTX"),
    }[suffix]
    assert cli("--db", demo.database, "plot", kind, name, f"p.{suffix}").status == 0
    assert (tmp_path / f"p.{suffix}").read_bytes().startswith(start)
    assert "has no frequency sweep" in cli("--db", demo.database, "plot", "sweep", "DEMO-1-100-RC").err


TIMED = ellipse(4).assign(time_s=range(401))


@pytest.mark.parametrize(
    ("readings", "rule"),
    [
        (TIMED.assign(deviator_kpa=TIMED.deviator_kpa.mask(TIMED.time_s == 75, 150)), "glitch"),
        (TIMED.drop(range(30, 60)), "glitch"),
        (TIMED.assign(excess_pore_pressure_kpa=-280), "pore-pressure-offset"),
        (TIMED.assign(mean_stress_kpa=100 - TIMED.time_s / 10), "first-value"),
    ],
)
def test_a_doubtful_record_is_queried(db, readings, rule):
    outcome = ingested(db, ctx_readings=readings)
    assert outcome.accepted and rule in rules(outcome)


def test_a_sweep_in_decibels(db):
    frequency_hz = np.arange(60, 100, 0.2)
    sweep = {
        "test_id": "T",
        "step": 1,
        "frequency_hz": frequency_hz,
        "Amplitude (dB)": 20 * np.log10(oscillator(frequency_hz)),
    }
    ingested(db, rc_sweeps=pd.DataFrame(sweep))
    assert db.rows("rc_steps").damping_pct[0] == pytest.approx(3, rel=0.02)


def test_another_ocr_is_another_curve(db):
    ingested(db, tests="test_id,specimen_id,mean_stress_kpa,ocr,gmax_mpa\nT,P,100,,80\nU,P,100,4,92\n")
    assert db.rows("curves").gmax_mpa.tolist() == [80, 92]
