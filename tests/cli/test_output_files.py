"""A slip in the name of an output costs nothing."""

from pathlib import Path

import pytest
from deliveries import LAW, curves, deliver

LAYERS = "layer,mean_stress_kpa\nTop,100\n"


@pytest.mark.parametrize(
    "command",
    [
        f"export-set {LAW} soil.db",
        "report layers.csv soil.db",
        "report layers.csv other.csv",
        "curve layers.csv -o layers.csv",
        "curve layers.csv -o book.xlsx",
        "curve layers.csv --format shake91 -o soil.db",
    ],
)
def test_the_user_s_data_are_not_overwritten(cli, db, command):
    deliver(db, curves(soils=1), calibrate=False)
    for name in ("layers.csv", "other.csv", "book.xlsx"):
        Path(name).write_text(LAYERS)
    target = Path(command.split()[-1])
    before = target.read_bytes()
    run = cli(*command.split())
    assert (run.status, target.read_bytes()) == (1, before)
    assert run.err.startswith(f"soildb: {target}")


@pytest.mark.parametrize(("format", "has_mark"), [("csv", True), ("plaxis", True), ("strata", False)])
def test_only_a_table_gets_excel_s_byte_order_mark(cli, format, has_mark):
    cli("curve", "--stress", 100, "--format", format, "-o", "out.csv")
    assert Path("out.csv").read_text(encoding="utf-8").startswith("\ufeff") == has_mark
