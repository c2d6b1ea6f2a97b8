import sqlite3
from contextlib import closing

import pytest
from deliveries import curves, execute, write

import soildb


def _foreign_database(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE invoices (amount)")


def _newer_database(path):
    soildb.open(path).calibrate()
    execute(path, "UPDATE alembic_version SET version_num = '9999'")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: path.write_text("depth,blows\n" * 50), "not a soildb database"),
        (_foreign_database, "not a soildb database"),
        (_newer_database, "newer release"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_untouched(tmp_path, cli, make, cause):
    path = tmp_path / "other.db"
    make(path)
    before = path.read_bytes()
    for command in (["ingest", write("d", flat=curves(soils=1))], ["coefficients"], ["rows", "samples"]):
        run = cli("--db", path, *command)
        assert run.status == 1
        assert cause in run.err
    assert path.read_bytes() == before


def test_commands_that_read_create_no_database(cli, tmp_path):
    delivery = write("d", flat=curves(soils=1))
    commands = (
        ["check", delivery],
        ["models"],
        ["coefficients"],
        ["curve", "--stress", 100],
        ["rows", "tests"],
        ["log"],
    )
    assert [cli(*command).status for command in commands] == [0, 0, 0, 0, 1, 1]
    assert not list(tmp_path.glob("*.db"))


def test_a_password_is_never_printed(cli, cluster):
    urls = (
        f"{cluster}/missing",
        f"{cluster}/postgres?password=s3cr3t",
        cluster.replace("s3cr3t", "a@s3cr3t"),
        cluster + "x/y",
    )
    for url in urls:
        run = cli("--db", url, "rows", "tests", "--json")
        assert run.status == 1
        assert "s3cr3t" not in run.out + run.err
