"""No file crashes a reader, or exhausts the memory."""

import random
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from deliveries import errors, rules
from saved_files import LABORATORY, SAVED, as_workbook

from soildb.readers import grid


@pytest.fixture(scope="module")
def oversized(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    (folder / "wide.csv").write_text("sample_id,cu" + ",x" * 2000 + "\nS,2\n")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "sample_id", 1
    book.save(folder / "stray.xlsx")
    with (
        zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/a.xml", "w") as member,
    ):
        for _ in range(33):
            member.write(bytes(2**24))
    with zipfile.ZipFile(folder / "repeats.ods", "w") as archive:
        row = '<table-row number-rows-repeated="900000000"><table-cell><p>x</p></table-cell></table-row>'
        archive.writestr("content.xml", f'<d><spreadsheet><table name="s">{row}</table></spreadsheet></d>')
    with open(folder / "huge.csv", "wb") as file:
        file.truncate(grid.MAX_FILE_BYTES + 1)
    (folder / "long.csv").write_text("sample_id,cu\n" + "\n" * (grid.MAX_ROWS + 1))
    names = ["wide.csv", "stray.xlsx", "bomb.xlsx", "repeats.ods", "huge.csv", "long.csv"]
    return [folder / name for name in names]


def test_input_past_the_limits_is_refused(db, oversized):
    assert rules(db.check(oversized)) == ["too-large"] * 6


def test_refusing_it_takes_little_memory(oversized):
    resource = pytest.importorskip("resource")

    def capped():
        resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))

    run = subprocess.run(
        [sys.executable, "-m", "soildb", "check", *oversized],
        preexec_fn=capped,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert "6 errors" in run.stdout


SPLICES = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\t",
    b" ",
    b"\x00",
    b"\xff",
    b"-",
    b"1e999",
    b"%",
    b"NP",
    b"(",
    b"{0}",
    b"0",
    b"test_id",
    b"kc",
]


@pytest.mark.parametrize("seed", range(2))
def test_damaged_files_give_findings_or_success(db, seed):
    rng = random.Random(seed)
    originals = [
        *SAVED.items(),
        *[("a.ags", LABORATORY.encode())] * 4,
        *((f"b.{kind}", as_workbook(kind)) for kind in ("xlsx", "xls", "ods")),
    ]
    verdicts = []
    for _ in range(25):
        name, content = rng.choice(originals)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content = content[:at] + rng.choice(SPLICES) + content[at + rng.choice([0, 0, 1, 5, 40]) :]
        Path(name).write_bytes(content)
        outcome = (
            db.check(name) if verdicts.count(True) > 1 else db.ingest(name, calibrate=False, replace=True)
        )
        assert outcome.accepted != bool(errors(outcome))
        verdicts.append(outcome.accepted)
    assert set(verdicts) == {True, False}
