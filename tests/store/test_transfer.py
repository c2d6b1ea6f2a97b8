import pytest
from deliveries import LAW, curves, deliver, stated
from module_databases import new_database, new_target

import soildb


@pytest.fixture(scope="module")
def original(request):
    db, folder = new_database(request)
    deliver(db, curves(soils=2, region="Bhārat/'Assam'"), folder)
    db.retract("test", "S0-50", reason="leak")
    return db


@pytest.fixture(scope="module")
def copies(request, original, tmp_path_factory):
    folder = tmp_path_factory.mktemp("backups")
    server = new_target(request, "postgresql")
    original.copy_to(server)
    soildb.open(server).backup(folder / "from-server.db")
    original.backup(folder / "from-file.db")
    return {"server": server, "from-server": folder / "from-server.db", "from-file": folder / "from-file.db"}


@pytest.mark.parametrize("name", ["server", "from-server", "from-file"])
def test_a_copy_keeps_everything(original, copies, name):
    copy = soildb.open(copies[name])
    assert copy.log() == original.log()
    assert copy.history(LAW) == original.history(LAW)
    assert stated(copy, "curve_points") == stated(original, "curve_points")


def test_a_copy_carries_on_the_history(original, postgres_url):
    original.copy_to(postgres_url)
    assert soildb.open(postgres_url).restore("test", "S0-50", reason="no leak").revision == 3


def test_a_copy_into_a_used_database_is_refused(original, copies):
    with pytest.raises(soildb.SoilDBError, match="already holds data"):
        original.copy_to(copies["server"])


def test_a_backup_never_overwrites(original, copies):
    with pytest.raises(soildb.SoilDBError, match="never overwrites"):
        original.backup(copies["from-file"])


def test_a_backup_into_a_missing_folder_names_the_folder(original):
    with pytest.raises(soildb.SoilDBError, match="no folder nowhere"):
        original.backup("nowhere/copy.db")


def test_real_data_give_the_same_coefficients_on_both(sands, public, postgres_url):
    server = soildb.open(postgres_url)
    server.ingest(public / "sand-curves")
    assert server.coefficients(soil_class="sand") == sands.coefficients(soil_class="sand")
