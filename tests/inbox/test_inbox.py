import pytest
from deliveries import LAW, curves, write

from soildb.inbox.watcher import Inbox


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path / "inbox")


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_files_are_filed_with_their_findings(either, folder):
    write(folder, good=curves(soils=1), samples="sample_id,cu\nX,0.5\n")
    (folder / "~$open.xlsx").write_text("lock")
    Inbox(either, folder, print).sweep(0)
    assert names(folder) == [
        "accepted/good.csv",
        "accepted/good.csv.findings.txt",
        "rejected/samples.csv",
        "rejected/samples.csv.findings.txt",
        "~$open.xlsx",
    ]
    assert "row 2, cu" in (folder / "rejected/samples.csv.findings.txt").read_text()
    assert either.coefficients(LAW)[0].version == 1


def test_a_file_that_is_still_growing_waits(db, folder):
    inbox = Inbox(db, folder, print)
    text = curves(soils=1).to_csv(index=False)
    for length in (0, 400, 900, len(text)):
        (folder / "slow.csv").write_text(text[:length])
        inbox.sweep(1e-9)
        assert names(folder) == ["slow.csv"]
    inbox.sweep(1e-9)
    assert len(db.rows("curve_points")) == 39


def test_a_file_is_tried_again_when_its_parents_arrive_even_after_a_restart(db, folder):
    write(
        folder,
        tests="test_id,specimen_id\nT,P\n",
        curve_points="test_id,shear_strain_pct,g_over_gmax\nT,0.01,0.8\n",
    )
    Inbox(db, folder, print).sweep(0)
    assert len(names(folder / "rejected")) == 4
    write(folder / "delivery", samples="sample_id\nS\n", specimens="specimen_id,sample_id\nP,S\n")
    Inbox(db, folder, print).sweep(0)
    assert names(folder / "rejected") == []
    assert len(db.rows("curve_points")) == 1


def test_a_crash_between_storing_and_filing_stores_nothing_twice(db, folder, cli):
    write(folder, results=curves(soils=1))
    write(folder / "accepted", results="an older file of this name")
    db.ingest(folder / "results.csv", calibrate=False)
    assert cli("watch", folder, "--once", "--settle", 0.1).status == 0
    assert (folder / "accepted/2/results.csv").exists()
    assert len(db.log()) == 1
    assert not db.status()["pending"]


def test_a_folder_with_a_dangling_link_is_taken(db, folder):
    (write(folder / "job", flat=curves(soils=1)) / "report.pdf").symlink_to("gone.pdf")
    Inbox(db, folder, print).sweep(0)
    assert "accepted/job/flat.csv" in names(folder)


def test_a_folder_that_a_temporary_file_holds_back_is_named_once(db, folder):
    (write(folder / "job", flat=curves(soils=1)) / "left.tmp").write_text("x")
    said = []
    inbox = Inbox(db, folder, said.append)
    inbox.sweep(0)
    inbox.sweep(0)
    assert [line.partition(":")[0] for line in said] == ["job"]
