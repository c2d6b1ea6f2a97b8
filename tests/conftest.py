import gc
import glob
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import uuid
from dataclasses import dataclass
from pathlib import Path

# Small matrices gain nothing from threads, and the test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import Phase, settings

import soildb
from soildb.cli import main
from soildb.store import migrate

pytest.register_assert_rewrite("deliveries")
# Shrinking a failure that goes through a database takes minutes.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


def lacking(what):
    """Skips, unless this is the run that must skip nothing."""
    (pytest.fail if os.environ.get("SOILDB_SKIP_NOTHING") else pytest.skip)(what)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def pytest_collection_finish():
    """As the command does, spare the garbage collector what the imports made."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _migrate_once():
    """The first new SQLite file runs the migrations. Hundreds more replay the tables that they made."""
    upgrade, statements = migrate.upgrade, []

    def upgrade_or_replay(connection):
        driver = connection.connection.driver_connection
        if connection.dialect.name != "sqlite" or driver.execute("SELECT * FROM sqlite_master").fetchall():
            upgrade(connection)
        elif statements:
            for statement in statements:
                driver.execute(statement)
        else:
            upgrade(connection)
            statements.extend(line for line in driver.iterdump() if line.startswith(("CREATE", "INSERT")))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(migrate, "upgrade", upgrade_or_replay)
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOILDB_DEBUG", "1")
    for name in ("SOILDB_DB", "SOILDB_READ_TOKENS", "SOILDB_WRITE_TOKENS"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def public():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        lacking("the public measurements are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def cases(public):
    return public.parent / "cases"


@pytest.fixture(scope="session")
def sands(public, tmp_path_factory):
    """The 169 public curves, for tests that only read."""
    database = soildb.open(tmp_path_factory.mktemp("sands") / "soil.db")
    database.first_outcome = database.ingest(public / "sand-curves")
    return database


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    from soildb.demo.run import run_demo

    return run_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="session")
def cluster():
    """A throwaway PostgreSQL server on loopback."""
    found = [shutil.which("initdb"), *sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"), reverse=True)]
    if not any(found):
        lacking("PostgreSQL is not installed")
    programs, folder, port = Path(next(filter(None, found))).resolve().parent, tempfile.mkdtemp(), free_port()
    # PostgreSQL refuses to run as root.
    user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    if user:
        shutil.chown(folder, user)

    def run(program, *arguments):
        command = [programs / program, "-D", f"{folder}/data", *arguments]
        subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    run("initdb", "-U", "lab", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
    options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
    run("pg_ctl", "-w", "-l", f"{folder}/log", "-o", options, "start")
    yield f"postgresql://lab:s3cr3t@127.0.0.1:{port}"
    run("pg_ctl", "-m", "immediate", "stop")
    shutil.rmtree(folder)


@pytest.fixture
def postgres_url(cluster):
    import psycopg

    name = f"t{uuid.uuid4().hex}"
    with psycopg.connect(f"{cluster}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{cluster}/{name}"


@pytest.fixture(params=["sqlite", "postgresql"])
def target(request, tmp_path):
    return str(tmp_path / "soil.db") if request.param == "sqlite" else request.getfixturevalue("postgres_url")


@pytest.fixture
def either(target):
    """An empty database, once of each kind."""
    return soildb.open(target, author="tester")


@pytest.fixture
def db(tmp_path):
    return soildb.open(tmp_path / "soil.db", author="tester")


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["soildb", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return Run(exit_.value.code or 0, *capsys.readouterr())

    return run
