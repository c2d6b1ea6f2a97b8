"""Each speed target beside its baseline, in one run. Name sections to run only those."""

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

import numpy as np
import pandas as pd
from campaigns import campaign, write
from scipy.optimize import curve_fit
from sqlalchemy import create_engine

import soildb
from soildb.fitting.curve_forms import fit_hyperbola
from soildb.fitting.observations import Observations

COMMAND = [sys.executable, "-m", "soildb"]


def timed(work, repeats=1):
    """The best time of several, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def process(*command):
    """Runs a command, and returns its peak memory in MiB."""
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return usage.ru_maxrss / 1024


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


def update():
    database = soildb.open("update.db")
    database.ingest(write("ten-thousand", campaign(10_000)), calibrate=False)
    whole, outcome = timed(database.calibrate)
    one, added = timed(lambda: database.ingest(write("one", campaign(1, seed=1, name="N", kinds=1))))
    print(
        f"one test into 10,000: {one:.1f} s and {len(added.new_versions)} versions, "
        f"{one / whole:.2f} of calibrating from nothing ({whole:.1f} s, {len(outcome.new_versions)} versions)"
    )


def scale():
    baseline, before = timed(lambda: process(sys.executable, "-c", "import sqlmodel, typer"), 9)[0], None
    for curves in (100, 1000, 10_000, 100_000):
        folder, database = write(f"scale-{curves}", campaign(curves)), [*COMMAND, "--db", f"{curves}.db"]
        seconds, memory = timed(partial(process, *database, "ingest", folder))
        lookup = timed(
            partial(process, *database, "coefficients", "anbazhagan2025-gamma-ref", "--class", "sand"), 9
        )[0]
        growth = f", {seconds / before:.1f} times the size before" if before else ""
        print(
            f"{curves:,} curves: ingest and calibrate {seconds:.1f} s{growth}, {memory:.0f} "
            f"MiB; coefficients {lookup:.2f} s, {lookup / baseline:.2f} of the bare import ({baseline:.2f} s)"
        )
        before = seconds
        shutil.rmtree(folder)


def deliveries():
    database, seconds, sizes = soildb.open("deliveries.db"), [], [0]
    for number in range(200):
        folder = write(f"delivery-{number}", campaign(5, seed=number, name=f"D{number}-"))
        seconds.append(timed(partial(database.ingest, folder))[0])
        sizes.append(os.path.getsize("deliveries.db") / 1024)
    for first, last in ((20, 60), (160, 200)):
        print(
            f"deliveries {first + 1} to {last}, of 5 curves: "
            f"{np.median(seconds[first:last]):.2f} s and "
            f"{(sizes[last] - sizes[first]) / (last - first):.0f} KiB each"
        )


if __name__ == "__main__":
    sections = {section.__name__: section for section in (hyperbola, store, update, scale, deliveries)}
    if len(sys.argv) == 2:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            sections[sys.argv[1]]()
    else:
        # Each in a process of its own, so that none inherits another's memory.
        for name in sys.argv[1:] or sections:
            subprocess.run([sys.executable, __file__, name], check=True)
