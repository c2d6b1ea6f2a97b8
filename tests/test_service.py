import os
import shutil
import subprocess
import sys
import threading
import time

import httpx
import pytest
from conftest import free_port, lacking
from deliveries import LAW, curves, deliver, write
from fastapi.testclient import TestClient

from soildb.calibration import run
from soildb.web import api
from soildb.web.access import Access
from soildb.web.server import create_app

READ, WRITE = "r" * 20, "w" * 20
TOKENS = Access({READ: "viewer"}, {WRITE: "asha"})
GOOD = [("files", ("flat.csv", curves(soils=2).to_csv(index=False)))]


def serving(target, access=None, **more):
    return TestClient(create_app(target, access or Access(), **more), base_url="http://127.0.0.1")


@pytest.fixture(scope="module")
def client(demo):
    with serving(demo.database) as found:
        yield found


@pytest.mark.parametrize(
    ("route", "command"),
    [
        (
            f"coefficients?model={LAW}&class=sand&region=demo&version=1",
            f"coefficients {LAW} --class sand --region demo --version 1",
        ),
        ("coefficients?model=&class=&region=&version=", "coefficients"),
        ("models", "models"),
        (f"history?model={LAW}", f"history {LAW}"),
        (f"diff?model={LAW}&old=published", f"diff {LAW} published"),
        ("log", "log"),
    ],
)
def test_the_api_gives_what_the_command_gives(client, cli, demo, route, command):
    assert client.get(f"/api/{route}").json() == cli("--db", demo.database, *command.split(), "--json").json


def test_rows_are_paged_and_curves_match_the_command(client, cli, demo):
    page = client.get("/api/rows/tests?offset=70&limit=5").json()
    assert (
        page["total"] == 72
        and page["rows"] == cli("--db", demo.database, "rows", "tests", "--json").json[70:]
    )
    body = {"rows": [{"mean_stress_kpa": 100, "cu": 2}]}
    assert (
        client.post("/api/curve", json=body).json()
        == cli("--db", demo.database, "curve", "--stress", 100, "--cu", 2, "--json").json
    )
    assert client.post("/api/curve", json=body | {"format": "shake91"}).text.startswith("Option 1")
    assert "/api/ingest" in client.get("/openapi.json").json()["paths"]


@pytest.mark.parametrize(
    ("route", "body", "status", "cause"),
    [
        ("coefficients?model=kumar-gmx", None, 404, "kumar-gmax"),
        ("coefficients?clas=clay", None, 422, "clas"),
        (f"coefficients?model={LAW}&version=99999999999999", None, 404, "99999999999999"),
        ("rows/tests?limit=-1", None, 422, "limit"),
        ("revisions/99", None, 404, "99"),
        ("predict", {"rows": [{"mean_stress_kpa": "abc"}]}, 400, "abc"),
        ("predict", {"rows": "/etc/passwd"}, 422, "rows"),
        ("predict", {"rows": [{}]}, 400, "mean_stress_kpa"),
        ("retract", {"kind": "test", "name": "DEMO-1-50-R", "reason": "x"}, 404, "DEMO-1-50-RC"),
        ("approve", {"model": LAW, "version": 1, "reason": ""}, 400, "reason"),
    ],
)
def test_a_bad_request_names_its_cause(client, route, body, status, cause):
    response = client.post(f"/api/{route}", json=body) if body else client.get(f"/api/{route}")
    assert response.status_code == status and cause in response.json()["error"]


def test_tokens_separate_reading_from_writing(target, either):
    with serving(target, TOKENS) as client:
        bearers = [{}, *({"authorization": f"Bearer {token}"} for token in ("x" * 20, READ, WRITE))]
        assert [client.get("/api/models", headers=each).status_code for each in bearers] == [
            401,
            401,
            200,
            200,
        ]
        responses = [client.post("/api/ingest", files=GOOD, headers=each) for each in bearers]
        assert [response.status_code for response in responses] == [401, 401, 403, 200]
        assert responses[-1].json()["new_versions"] and either.log()[0]["author"] == "asha"
        assert "Sign in" in client.get("/specimens").text
        assert "Overview" in client.post("/login", data={"token": READ}).text
        assert client.post("/retract", data={"target": "sample S0", "reason": "x"}).status_code == 403


def test_another_site_cannot_write_and_other_addresses_need_tokens(db, cli):
    with serving("soil.db") as client:
        foreign = [
            {"origin": "http://elsewhere.test"},
            {"origin": "null"},
            {"origin": "http://127.0.0.1:9"},
            {"sec-fetch-site": "cross-site"},
            {"host": "elsewhere.test"},
        ]
        assert {client.post("/api/ingest", files=GOOD, headers=each).status_code for each in foreign} == {403}
        assert client.post("/api/check", files=GOOD, headers={"origin": "http://127.0.0.1"}).json()[
            "accepted"
        ]
    assert db.log() == [] and "needs tokens" in cli("serve", "--host", "0.0.0.0").err


def test_an_upload_is_limited_and_reaches_no_path(db, tmp_path):
    (tmp_path / "mine.toml").write_text("")
    with serving("soil.db", max_upload_bytes=2000) as client:
        assert client.post("/api/ingest", files=GOOD).status_code == 413
        assert (
            client.post(
                "/api/predict", content=iter([b" " * 1500] * 2), headers={"content-type": "application/json"}
            ).status_code
            == 413
        )
        small = [("files", (f"../../..{tmp_path}/samples.csv", "sample_id\nS\n"))]
        assert (
            client.post("/api/check", files=small, data={"profile": str(tmp_path / "mine.toml")}).status_code
            == 404
        )
        assert client.post("/api/ingest", files=small).status_code == 200
        assert (
            client.post("/api/ingest", files=[("files", ("samples.csv", "sample_id,cu\nR,0\n"))]).status_code
            == 422
        )
    assert db.log()[0]["files"][0]["file"] == "samples.csv" and not (tmp_path / "samples.csv").exists()


def _until_done(client):
    for _ in range(600):
        if not (status := client.get("/api/status").json())["refit"]["running"]:
            return status
        time.sleep(0.05)
    raise AssertionError("the refit never ended")


def test_a_long_refit_runs_in_the_background_and_a_restart_finishes_one(db, monkeypatch):
    deliver(db, curves("early", soils=1), calibrate=False)
    with serving("soil.db") as client:
        assert not _until_done(client)["pending"] and db.coefficients(LAW)[0].version == 1
        release, refit = threading.Event(), run.refit
        monkeypatch.setattr(run, "refit", lambda *arguments: release.wait(30) and refit(*arguments))
        monkeypatch.setattr(api, "_REFIT_WAIT_S", 0)
        assert client.post("/api/ingest", files=GOOD).status_code == 202
        assert (
            client.get("/api/status").json()["pending"]
            and "refreshes itself" in client.get("/revision?number=2").text
        )
        release.set()
        assert not _until_done(client)["pending"] and client.get("/api/revisions/2").json()["moved"]


def test_every_page_renders_when_empty_and_when_full(client):
    pages = [
        "/",
        "/upload",
        "/specimens",
        "/coefficients",
        "/curve",
        f"/model?name={LAW}",
        "/curve?mean_stress_kpa=100",
        "/template.xlsx",
    ]
    with serving("soil.db") as empty:
        assert [empty.get(page).status_code for page in pages] == [200] * len(pages)
        assert "No tests are stored yet" in empty.get("/").text
    pages += [
        "/specimen?id=DEMO-1-50",
        "/plot.svg?kind=loops&id=DEMO-1-50-CTX",
        "/revision?number=2",
        "/specimens?class=SP&search=demo-1",
        "/model?name=dong2018-modulus",
    ]
    pages += [
        "/report?name=bayat2020-damping&version=1",
        "/curve?sample_id=DEMO-1&mean_stress_kpa=90&download=yes&format=strata",
    ]
    assert [client.get(page).status_code for page in pages] == [200] * len(pages)
    assert "cannot be" in client.get("/curve?mean_stress_kpa=-4").text


@pytest.fixture
def address():
    port = free_port()
    with subprocess.Popen(
        [sys.executable, "-m", "soildb", "serve", "--port", str(port)], stdout=subprocess.PIPE
    ) as server:
        try:
            server.stdout.readline()
            httpx.get(f"http://127.0.0.1:{port}/", timeout=60, trust_env=False)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def test_a_delivery_in_the_browser(request):
    chromium = os.environ.get("SOILDB_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        lacking("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    address, name = request.getfixturevalue("address"), "<script>document.title='taken'</script>"
    folder = write("d", faulty=curves(soils=1, cu=0.5), good=curves(name, soils=2))
    with sync_playwright() as playwright:
        page, requested = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.on("request", lambda each: requested.append(each.url))
        expect.set_options(timeout=60_000)
        for file, words in (("faulty.csv", "0.5 cannot be"), ("good.csv", "No errors")):
            page.goto(f"{address}/upload")
            page.set_input_files("input[type=file]", folder / file)
            page.get_by_role("button", name="Check the files").press("Enter")
            expect(page.locator("main")).to_contain_text(words)
        page.get_by_role("button", name="Accept and refit").press("Enter")
        page.get_by_role("link", name="version 1").first.press("Enter")
        page.get_by_label("Reason").fill("Reviewed")
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_contain_text("approved")
        page.goto(f"{address}/specimens")
        page.get_by_role("link", name=f"{name}0-50").click()
        expect(page.locator("h1")).to_contain_text(name)
        assert page.title() != "taken" and all(url.startswith((address, "data:")) for url in requested)
        page.get_by_label("Reason").fill("Leak")
        page.keyboard.press("Enter")
        expect(page.locator("main")).to_contain_text("Withdrew 1 test,")
