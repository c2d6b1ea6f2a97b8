"""Each speed target beside its baseline, in one run. Name sections to run only those.

Release 1 is taken from this repository's history, and runs on the same libraries as today's code.
"""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from campaigns import campaign, write
from scipy.optimize import curve_fit
from sqlalchemy import create_engine

import soildb
from soildb.fitting.curve_forms import fit_hyperbola
from soildb.fitting.observations import Observations

ROOT = Path(__file__).resolve().parents[1]
RELEASE_1 = "ed5f2f9"
PAGES = {
    "a page of rows": "/api/rows/tests?limit=100&offset=500",
    "a model's page": "/model?name=anbazhagan2025-gamma-ref&class=sand",
    "the overview": "/",
    "a review": "/review",
}


def timed(work, repeats=1):
    """The best time of several, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def run_soildb(code, *arguments):
    """Runs a command of the soildb in the folder `code`, and returns its peak memory in MiB."""
    command = [sys.executable, "-m", "soildb", *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"PYTHONPATH": str(code)})
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return usage.ru_maxrss / 1024


def release_1():
    folder = Path("release-1").resolve()
    subprocess.run(["git", "-C", ROOT, "archive", "-o", f"{folder}.zip", RELEASE_1], check=True)
    shutil.unpack_archive(f"{folder}.zip", folder)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "soildb"], check=True)
    return folder


def one_more_curve():
    return write("one", campaign(1, seed=1, name="N", kinds=1))


def hyperbola():
    points = campaign(10_000)["curve_points"]
    strain, ratio = (points[name].to_numpy() for name in ("shear_strain_pct", "g_over_gmax"))

    def form(x, gamma_ref, a):
        return 1 / (1 + (x / gamma_ref) ** a)

    def loop():
        return [
            curve_fit(form, x, y, (0.05, 0.9))[0]
            for x, y in zip(strain.reshape(-1, 15), ratio.reshape(-1, 15), strict=True)
        ]

    with warnings.catch_warnings(action="ignore"):
        theirs, found = timed(loop, 2)
    squares = (
        (form(strain.reshape(-1, 15), *np.array(found).T[:, :, None]) - ratio.reshape(-1, 15)) ** 2
    ).sum(axis=1)
    ours, fit = timed(
        lambda: fit_hyperbola(Observations({"shear_strain_pct": strain}, ratio, np.full(10_000, 15))), 5
    )
    worst = np.nanmax(fit.squares / squares)
    print(
        f"hyperbola, 10,000 curves: {ours:.3f} s, curve_fit {theirs:.2f} s: "
        f"{theirs / ours:.1f} times faster; worst sum of squares {worst:.8f} of theirs"
    )


def _store(label, tables):
    folder = write(label, tables)

    def fresh(work):
        def run():
            with tempfile.TemporaryDirectory(dir=".") as scratch:
                work(f"{scratch}/x.db")

        return timed(run, 3)[0]

    def with_pandas(path):
        engine = create_engine(f"sqlite:///{path}")
        for name in tables:
            pd.read_csv(folder / f"{name}.csv").to_sql(name, engine, index=False)
        engine.dispose()

    def bare(path):
        with closing(sqlite3.connect(path)) as connection, connection:
            for name, (columns, rows) in ready.items():
                connection.execute(f"CREATE TABLE {name} ({columns})")
                connection.executemany(f"INSERT INTO {name} VALUES ({','.join('?' * len(rows[0]))})", rows)

    def ours(path):
        assert soildb.open(path).ingest(folder, calibrate=False).accepted

    mine, theirs = fresh(ours), fresh(with_pandas)
    ready = {name: (", ".join(rows), rows.to_numpy(dtype=object).tolist()) for name, rows in tables.items()}
    floor = fresh(bare)
    print(
        f"store 1,000,000 {label}: {mine:.1f} s, {mine / theirs:.2f} of read_csv and to_sql "
        f"({theirs:.1f} s), {mine / floor:.1f} of executemany ({floor:.1f} s)"
    )


def store():
    _store("points", campaign(50_000, points=20))
    tables = campaign(100)
    angle = np.tile(np.arange(10_000) * 2 * np.pi / 200, 100)
    noise = np.random.default_rng(0).normal(0, 0.002, (2, len(angle)))
    readings = {
        "test_id": np.repeat(tables["tests"].test_id, 10_000).to_numpy(),
        "time_s": (angle / 2 / np.pi).round(4),
        "axial_strain_pct": (0.1 * (np.sin(angle) + noise[0])).round(5),
        "deviator_kpa": (60 * (np.sin(angle + 0.2) + noise[1])).round(2),
        "pore_pressure_kpa": (300 + angle / 20).round(2),
    }
    del tables["curve_points"]
    _store(
        "readings",
        tables
        | {
            "tests": tables["tests"].assign(kind="ctx", drainage="undrained"),
            "ctx_readings": pd.DataFrame(readings),
        },
    )


def _ingest_and_add_one(code, database, delivery, one):
    """The seconds of each, and the KiB that the second adds."""
    whole_s, _ = timed(partial(run_soildb, code, "--db", database, "ingest", delivery))
    size_before = os.path.getsize(database)
    one_s, _ = timed(partial(run_soildb, code, "--db", database, "ingest", one))
    return whole_s, one_s, (os.path.getsize(database) - size_before) / 1024


def ingest():
    old_code, one = release_1(), one_more_curve()
    for curves in (400, 10_000):
        delivery = write(f"curves-{curves}", campaign(curves))
        old = _ingest_and_add_one(old_code, f"old-{curves}.db", delivery, one)
        new = _ingest_and_add_one(ROOT, f"new-{curves}.db", delivery, one)
        labels = ("seconds to ingest and calibrate", "seconds for one more", "KiB for one more")
        for label, theirs, ours in zip(labels, old, new, strict=True):
            print(
                f"{curves:,} curves, {label}: {ours:.1f}; release 1 {theirs:.1f} ({theirs / ours:.1f} times)"
            )


def _compare_pages(small_database, large_database):
    """The two take turns, so that a change in the machine's speed falls on both."""
    from fastapi.testclient import TestClient

    from soildb.web.access import Access
    from soildb.web.server import create_app

    def client_of(database):
        return TestClient(create_app(database, Access()), base_url="http://127.0.0.1")

    def seconds_to_get(client, address):
        seconds, response = timed(partial(client.get, address))
        response.raise_for_status()
        return seconds

    with client_of(small_database) as small, client_of(large_database) as large:
        for label, address in PAGES.items():
            turns = [(seconds_to_get(small, address), seconds_to_get(large, address)) for _ in range(9)]
            small_s, large_s = np.median(turns, axis=0)
            print(f"{label}: {small_s:.3f} s in {small_database}, {large_s:.3f} s in {large_database}")


def scale():
    one = one_more_curve()
    for curves in (1000, 100_000):
        delivery, database = write(f"curves-{curves}", campaign(curves)), f"{curves}.db"
        seconds, memory = timed(partial(run_soildb, ROOT, "--db", database, "ingest", delivery))
        one_s, _ = timed(partial(run_soildb, ROOT, "--db", database, "ingest", one))
        print(f"{curves:,} curves: ingest and calibrate {seconds:.0f} s, {memory:.0f} MiB")
        print(f"{curves:,} curves: one more {one_s:.0f} s")
    _compare_pages("1000.db", "100000.db")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (hyperbola, store, ingest, scale)}
    if len(sys.argv) == 2:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            sections[sys.argv[1]]()
    else:
        # Each in a process of its own, so that none inherits another's memory.
        for name in sys.argv[1:] or sections:
            subprocess.run([sys.executable, __file__, name], check=True)
