import re
import subprocess
import sys

import pytest
from deliveries import LAW, write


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
    assert run.status == status
    assert words in run.err


def test_users_text_is_not_markup(cli):
    cli("ingest", write("d", samples="sample_id,description\n[/bold],[red]x\n"), "--no-calibrate")
    assert re.search(r"\[/bold\] +measured\* +\[red\]x", cli("rows", "samples").out)


def test_a_look_up_imports_nothing_heavy(demo):
    command = [sys.executable, "-X", "importtime", "-m", "soildb", "--db", demo.database, "coefficients", LAW]
    imported = set(
        re.findall(r"\| +(\w+)", subprocess.run(command, capture_output=True, text=True, check=True).stderr)
    )
    assert "sqlmodel" in imported
    assert not imported & {"pandas", "pandera", "scipy", "alembic", "matplotlib"}
