import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from conftest import ROOT
from deliveries import LAW, curves, deliver, execute, stated, write
from sqlalchemy import CheckConstraint, inspect

import soildb
import soildb.store.data_tables
from soildb.store import migrate
from soildb.store.base import metadata
from soildb.store.engine import Store
from soildb.tables.contracts import TABLES, contract

BOOKKEEPING = {"row_id", "added_in", "withdrawn_in", "file_id", "file_row"}


def test_migration_tables_and_contracts_agree(target):
    with Store(target).writing() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for table in metadata.tables.values():
            stored = {
                each["name"]: each["sqltext"]
                for each in inspect(connection).get_check_constraints(table.name)
            }
            declared = {
                each.name: str(each.sqltext)
                for each in table.constraints
                if isinstance(each, CheckConstraint)
            }
            # PostgreSQL rewrites the text of a constraint.
            assert (
                stored == declared
                if connection.dialect.name == "sqlite"
                else stored.keys() == declared.keys()
            )
    for name in TABLES:
        table, declared = metadata.tables[name], contract(name)
        assert set(table.c.keys()) - BOOKKEEPING == set(declared.columns)
        for column in declared.columns.values():
            assert str(table.c[column.name].type) == {"number": "FLOAT", "integer": "INTEGER"}.get(
                column.type, "VARCHAR"
            )
            assert table.c[column.name].nullable != (
                column.required or [column.name] in declared.needs_one_of
            )


@pytest.mark.parametrize(
    ("sql", "constraint"),
    [
        ("UPDATE tests SET mean_stress_kpa = -1", "ck_tests_mean_stress_kpa"),
        ("UPDATE samples SET cc = 999", "ck_samples_cc_within_cu"),
        ("UPDATE curve_points SET test_id = 'nobody'", "(?i)foreign key"),
        ("UPDATE tests SET test_id = 'S0-50'", "(?i)unique"),
    ],
)
def test_the_database_itself_refuses_what_cannot_be(either, target, sql, constraint):
    deliver(either, curves(soils=1), calibrate=False)
    with pytest.raises(soildb.SoilDBError, match=constraint):
        execute(target, sql)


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
    make(path := tmp_path / "other.db")
    before = path.read_bytes()
    for command in (["ingest", write("d", flat=curves(soils=1))], ["coefficients"], ["rows", "samples"]):
        run = cli("--db", path, *command)
        assert run.status == 1 and cause in run.err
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


REBUILDING_MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "0900", "{last}"


def upgrade():
    for name in ("test_ids", "revisions", "tests"):
        with op.batch_alter_table(name, recreate="always") as batch:
            batch.add_column(sa.Column("extra", sa.Text))
    {ending}
"""


@pytest.mark.parametrize("fails", [False, True])
def test_an_upgrade_backs_up_and_keeps_every_child_row(db, tmp_path, monkeypatch, fails):
    deliver(db, curves(soils=2), calibrate=False)
    before, content, last = (
        stated(db, "curve_points"),
        (tmp_path / "soil.db").read_bytes(),
        migrate.known_formats()[-1],
    )
    folder = shutil.copytree(ROOT / "migrations", tmp_path / "migrations")
    ending = "op.execute('DELETE FROM test_ids')" if fails else ""
    (folder / "versions" / "0900_rebuild.py").write_text(
        REBUILDING_MIGRATION.format(last=last, ending=ending)
    )
    monkeypatch.setattr(migrate, "migrations_folder", lambda: folder)
    if fails:
        with pytest.raises(soildb.SoilDBError, match="undone"):
            db.rows("tests")
        assert (tmp_path / "soil.db").read_bytes() == content
    else:
        assert stated(db, "curve_points") == before
        with pytest.raises(soildb.SoilDBError, match="ck_tests_mean_stress_kpa"):
            execute(tmp_path / "soil.db", "UPDATE tests SET mean_stress_kpa = -1, extra = 'x'")
    monkeypatch.undo()
    assert stated(soildb.open(tmp_path / f"soil.db.format-{last}.bak"), "curve_points") == before


def test_copy_and_backup_keep_everything(db, postgres_url, tmp_path):
    deliver(db, curves(soils=2, region="Bhārat/'Assam'"))
    db.retract("test", "S0-50", reason="leak")
    db.copy_to(postgres_url)
    server = soildb.open(postgres_url)
    server.backup(tmp_path / "from-server.db")
    db.backup(tmp_path / "from-file.db")
    for copy in (server, soildb.open("from-server.db"), soildb.open("from-file.db")):
        assert copy.log() == db.log()
        assert copy.history(LAW) == db.history(LAW)
        assert stated(copy, "curve_points") == stated(db, "curve_points")
    assert server.restore("test", "S0-50", reason="no leak").revision == 3
    with pytest.raises(soildb.SoilDBError, match="already holds data"):
        db.copy_to(postgres_url)
    with pytest.raises(soildb.SoilDBError, match="never overwrites"):
        db.backup("from-file.db")


def test_a_password_is_never_printed(cli, cluster):
    urls = (
        f"{cluster}/missing",
        f"{cluster}/postgres?password=s3cr3t",
        cluster.replace("s3cr3t", "a@s3cr3t"),
        cluster + "x/y",
    )
    for url in urls:
        run = cli("--db", url, "rows", "tests", "--json")
        assert run.status == 1 and "s3cr3t" not in run.out + run.err


def test_real_data_give_the_same_coefficients_on_both(sands, public, postgres_url):
    server = soildb.open(postgres_url)
    server.ingest(public / "sand-curves")
    assert server.coefficients(soil_class="sand") == sands.coefficients(soil_class="sand")


def test_eight_writers_at_once_lose_nothing(either, target):
    folders = [
        write(f"d{n}", flat=curves(f"W{n}-", soils=1, seed=n).drop(columns=["cu", "d50_mm"]))
        for n in range(8)
    ]
    command = [sys.executable, "-m", "soildb", "--db", target, "ingest"]
    writers = [subprocess.Popen([*command, folder], stdout=subprocess.DEVNULL) for folder in folders]
    while any(writer.poll() is None for writer in writers):
        counts = either.status()["rows"]
        assert counts["curve_points"] == 39 * counts["samples"], "a reader saw half a revision"
        time.sleep(0.5)
    assert [writer.returncode for writer in writers] == [0] * 8
    assert [entry["revision"] for entry in either.log()] == list(range(1, 9))
    history = either.history("stokoe1999-gamma-ref")
    assert [found.version for found in history] == list(range(1, len(history) + 1))
    assert history[-1].n_tests == 24 and len({found.digest for found in history}) == len(history)
    assert not list(Path().glob("*.bak"))
