import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import typer
from conftest import ROOT
from deliveries import LAW, curves, write

from soildb.cli import app
from soildb.demo.synthetic import PLANTED

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_fixed_json_interface(cli, monkeypatch):
    monkeypatch.setenv("SOILDB_DB", "from-environment.db")
    outcome = cli(
        "ingest", write("d", flat=curves(soils=2, colour="red")), "--set", "region=Here", "--json"
    ).json
    assert (outcome["accepted"], outcome["revision"], outcome["added"]["tests"]) == (True, 1, 6)
    assert outcome["findings"][0].keys() >= {"severity", "rule", "file", "sheet", "row", "column", "message"}
    assert {"model": LAW, "class": "sand", "region": "Here", "version": 1, "synthetic": True} in outcome[
        "new_versions"
    ]
    (found,) = cli("coefficients", LAW, "--json").json
    assert found.keys() >= {"model", "class", "region", "version", "parameters", "n_tests", "rmse", "r2"}
    assert cli("history", LAW, "--json").json == [found] and Path("from-environment.db").exists()
    assert cli("rows", "curve_fits", "--json").json[0].keys() >= {
        "specimen_id",
        "mean_stress_kpa",
        "form",
        "parameters",
        "rmse",
        "r2",
    }
    assert cli("calibrate", "--json").json["new_versions"] == []


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("coefficients anbazhagan2025-gama-ref", 1, f"Did you mean '{LAW}'"),
        ("coefficients --class snad", 1, "Did you mean 'sand'"),
        ("coefficients hardin-gmax --version kokusho", 1, "kokusho1980"),
        (f"coefficients {LAW} --version 7", 1, "its latest is 2"),
        ("coefficients lu2016", 1, "retention_fits"),
        ("rows sample_s", 1, "Did you mean 'samples'"),
        ("rows tests --region Dmeo", 1, "Did you mean 'Demo'"),
        ("check nothing.csv", 1, "no file or folder"),
        ("check . --set regoin=X", 1, "Did you mean 'region'"),
        ("check . --set region", 2, "NAME=VALUE"),
        ("curve --stress 100 --format shake", 1, "shake91"),
        ("curve --sample DEMO-99", 1, "Did you mean"),
        ("plot curves DEMO-1-50 a.bmp", 1, "png"),
        ("plot curves DEMO-1-50 nowhere/a.png", 1, "No such file"),
        ("settings representative_cycle=0", 1, "whole number"),
        ("frobnicate", 2, "No such command"),
    ],
)
def test_a_mistake_gets_its_status_and_a_way_out(cli, demo, command, status, words):
    run = cli("--db", demo.database, *command.split())
    assert run.status == status and words in run.err


def test_users_text_is_not_markup(cli):
    cli("ingest", write("d", samples="sample_id,description\n[/bold],[red]x\n"), "--no-calibrate")
    assert re.search(r"\[/bold\] +measured\* +\[red\]x", cli("rows", "samples").out)


def test_the_demo_finds_what_it_planted(demo):
    assert [found.version for found in demo.sets] == ["published", 1, 2] and demo.sets[2].synthetic
    for name, value in PLANTED.items():
        assert abs(demo.sets[2].values[name] - value) < 3 * demo.sets[2].parameters[name].stderr


def test_a_look_up_imports_nothing_heavy(demo):
    command = [sys.executable, "-X", "importtime", "-m", "soildb", "--db", demo.database, "coefficients", LAW]
    imported = set(
        re.findall(r"\| +(\w+)", subprocess.run(command, capture_output=True, text=True, check=True).stderr)
    )
    assert "sqlmodel" in imported and not imported & {"pandas", "pandera", "scipy", "alembic", "matplotlib"}


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0].partition("-")[0] for name in wheel.namelist()} == {
            "soildb",
            "soildb_dynamics",
        }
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
    assert run.stdout.startswith(str(tmp_path / "site")) and "version 2 (SYNTHETIC)" in run.stdout
    assert len(run.stdout.splitlines()) < 40 and not Path("mine.db").exists()


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(sh|python)", page.read_text(encoding="utf-8"))],
    ids=lambda page: page.name,
)
def test_the_manual_s_commands_run(cli, page):
    shutil.copytree(ROOT / "ingest", "ingest")
    for language, block in re.findall(
        r"```(sh|python)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL
    ):
        if language == "python":
            exec(block, {})
        for line in block.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line)
            run = cli(*arguments)
            assert (program, run.status) == ("soildb", 0), (line, run.err)


def test_every_command_is_documented_with_an_example():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name, command in typer.main.get_command(app).commands.items():
        assert re.search(rf"soildb (--db \S+ )?{name}\b", manual) and "Example: soildb" in command.help, name


def test_the_generated_pages_are_current_and_links_lead_somewhere():
    specification = importlib.util.spec_from_file_location("generate", ROOT / "docs" / "generate.py")
    specification.loader.exec_module(generate := importlib.util.module_from_spec(specification))
    for name, page in generate.PAGES.items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page() + "\n", "run `make docs`"
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
