"""The recipes of docs/developing.md, carried out on a copy of the project."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT
from deliveries import curves, write

_PATH = re.compile(r"`((?:soildb|seeds|schemas|migrations)/[\w/]+\.\w+)`")


def _apply(diff, path):
    """Added lines go between their neighbours, or at the end if the diff names none."""
    lines = diff.splitlines(keepends=True)
    before = "".join(line[1:] for line in lines if not line.startswith("+"))
    after = "".join(line[1:] for line in lines)
    content = path.read_text(encoding="utf-8") if path.exists() else ""
    if before:
        assert content.count(before) == 1, f"the guide's lines do not stand once in {path.name}"
        path.write_text(content.replace(before, after), encoding="utf-8")
    else:
        path.write_text(f"{content}\n{after}".lstrip(), encoding="utf-8")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for name in ("soildb", "schemas", "seeds", "migrations", "ingest", "tests"):
        shutil.copytree(ROOT / name, folder / name)
    guide = (ROOT / "docs" / "developing.md").read_text(encoding="utf-8")
    for prose, diff in re.findall(r"(.*?)```diff\n(.*?)```", guide, re.DOTALL):
        _apply(diff, folder / _PATH.findall(prose)[-1])
    return folder


def _run(project, *arguments):
    environment = os.environ | {"PYTHONPATH": str(project)}
    run = subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, capture_output=True, encoding="utf-8"
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


USE_BOTH = """
import json, soildb
database = soildb.open("soil.db")
fitted = [version.model for version in database.calibrate().new_versions]
database.ingest("more", calibrate=False)
database.curve({"mean_stress_kpa": 100})
database.diff("example2030-modulus")
soil = {"sample_id": "S0", "mean_stress_kpa": 100, "shear_strain_pct": 0.07}
ratio = database.predict(soil, model="example2030-modulus").rows.g_over_gmax[0]
print(json.dumps([sorted(set(fitted)), ratio, database.rows("samples").roundness.tolist()]))
"""


def test_a_database_that_exists_gains_the_model_and_the_column(project, db):
    db.ingest(write("first", flat=curves(soils=1, scatter=0, specific_gravity=2.65)))
    write("more", samples="sample_id,roundness\nS0,0.4")
    fitted, ratio, roundness = json.loads(_run(project, "-c", USE_BOTH))
    assert fitted == ["example2030-modulus"]
    assert ratio == pytest.approx(0.5, abs=0.02)
    assert roundness == [0.4]


def test_the_project_s_own_tests_take_them_up(project):
    files = [project / "tests" / name for name in ("models", "calibration/test_right_minimum.py", "store")]
    chosen = "example2030 or (contracts_agree and sqlite)"
    printed = _run(project, "-m", "pytest", "-q", "--basetemp", "inner", "-k", chosen, *files)
    assert re.search(r"\b4 passed", printed)
