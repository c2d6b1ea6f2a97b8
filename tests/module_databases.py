"""Empty databases for module fixtures, so that several tests can share one costly set-up."""

import uuid

import soildb

KINDS = ("sqlite", "postgresql")


def new_target(request, kind):
    if kind == "sqlite":
        folder = request.getfixturevalue("tmp_path_factory").mktemp("database")
        return str(folder / "soil.db")
    cluster = request.getfixturevalue("cluster")
    import psycopg

    name = f"t{uuid.uuid4().hex}"
    with psycopg.connect(f"{cluster}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{cluster}/{name}"


def new_database(request, kind="sqlite"):
    """The database, and a folder to write its deliveries in."""
    folder = request.getfixturevalue("tmp_path_factory").mktemp("deliveries")
    return soildb.open(new_target(request, kind), author="tester"), folder
