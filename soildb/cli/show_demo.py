"""The demo's story on the terminal."""

from soildb.cli.screen import say, table
from soildb.cli.show_outcome import counted
from soildb.demo.run import MODEL, Demo
from soildb.demo.synthetic import PLANTED
from soildb.wording import per_table


def show_demo(demo: Demo) -> None:
    say(
        f"A SYNTHETIC campaign of resonant column frequencies and triaxial readings is in {demo.folder}\n",
        "bold",
    )
    for number, outcome in enumerate(demo.outcomes, 1):
        say(f"$ soildb --db {demo.database} ingest {demo.folder / f'delivery-{number}'}", "cyan")
        say(f"Revision {outcome.revision}: added {per_table(outcome.added)}.")
        say(
            f"{counted(len(outcome.findings), 'warning')}, "
            f"{counted(len(outcome.new_versions), 'new version')}.\n"
        )
    say(f"{MODEL}:  γref = a1 (σ/Pa)^b Cu^c, with curvature a", "bold")
    rows = [
        [f"version {found.version} (SYNTHETIC)" if found.synthetic else found.version, found.n_soils]
        + [
            f"{c.value:.3g}" + (f" ± {c.stderr:.2g}" if c.stderr else "")
            for c in map(found.parameters.__getitem__, PLANTED)
        ]
        for found in demo.sets
    ]
    table(
        ["", "soils", *PLANTED],
        [*rows, ["planted in the data", None, *(f"{value:g}" for value in PLANTED.values())]],
    )
    say("\nNext, try:")
    for command in (
        f"coefficients {MODEL} --class sand",
        "curve --stress 150 --cu 2 --void-ratio 0.7",
        "plot curves DEMO-1-100 curves.png",
    ):
        say(f"  soildb --db {demo.database} {command}", "cyan")
