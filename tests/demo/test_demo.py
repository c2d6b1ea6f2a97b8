import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT

from soildb.demo.synthetic import PLANTED


def test_each_delivery_gives_a_version(demo):
    assert [parameter_set.version for parameter_set in demo.sets] == ["published", 1, 2]


def test_the_fit_is_labelled_synthetic(demo):
    assert demo.sets[-1].synthetic


@pytest.mark.parametrize("name", PLANTED)
def test_the_demo_finds_what_it_planted(demo, name):
    fitted = demo.sets[-1].parameters[name]
    assert abs(fitted.value - PLANTED[name]) < 3 * fitted.stderr


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def test_the_wheel_holds_only_the_package(wheel):
    folders = {name.split("/")[0].partition("-")[0] for name in wheel.namelist()}
    assert folders == {"soildb", "soildb_dynamics"}


def test_the_demo_runs_from_a_wheel_outside_the_checkout(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    script = "import soildb.cli; print(soildb.__file__); soildb.cli.main()"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "SOILDB_DB": "mine.db"}
    run = subprocess.run(
        [sys.executable, "-c", script, "demo"],
        env=environment,
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert run.stdout.startswith(str(tmp_path / "site"))
    assert "version 2 (SYNTHETIC)" in run.stdout
    assert len(run.stdout.splitlines()) < 40
    assert not Path("mine.db").exists()
