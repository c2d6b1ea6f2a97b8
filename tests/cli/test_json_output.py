from pathlib import Path

import pytest
from deliveries import LAW, curves, write


def test_an_ingest_prints_its_outcome(cli):
    delivery = write("d", flat=curves(soils=2, colour="red"))
    outcome = cli("ingest", delivery, "--set", "region=Here", "--json").json
    assert outcome["accepted"] is True
    assert outcome["revision"] == 1
    assert outcome["added"]["tests"] == 6
    assert outcome["findings"][0].keys() >= {"severity", "rule", "file", "sheet", "row", "column", "message"}
    version = {"model": LAW, "class": "sand", "region": "Here", "version": 1, "synthetic": True}
    assert version in outcome["new_versions"]


def test_the_environment_names_the_database(cli, monkeypatch):
    monkeypatch.setenv("SOILDB_DB", "from-environment.db")
    cli("ingest", write("d", samples="sample_id\nS\n"), "--no-calibrate")
    assert Path("from-environment.db").exists()


@pytest.fixture
def ask(cli, demo):
    return lambda *command: cli("--db", demo.database, *command, "--json").json


def test_coefficients_have_the_promised_keys(ask):
    (latest,) = ask("coefficients", LAW)
    assert latest.keys() >= {"model", "class", "region", "version", "parameters", "n_tests", "rmse", "r2"}


def test_a_history_ends_with_the_current_coefficients(ask):
    assert ask("history", LAW)[1:] == ask("coefficients", LAW)


def test_curve_fits_have_the_promised_keys(ask):
    first = ask("rows", "curve_fits")[0]
    assert first.keys() >= {"specimen_id", "mean_stress_kpa", "form", "parameters", "rmse", "r2"}


def test_calibrating_with_nothing_pending_fits_nothing(ask):
    assert ask("calibrate")["new_versions"] == []
