import pytest
from html_of import values_of
from serving import GOOD, serving

from soildb.web.access import Access

READ = "r" * 20
WRITE = "w" * 20
UNKNOWN = "x" * 20
TOKENS = Access({READ: "viewer"}, {WRITE: "asha"})


def bearer(token):
    return {"authorization": f"Bearer {token}"} if token else {}


@pytest.fixture(scope="module")
def guarded_service(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("guarded") / "soil.db", TOKENS) as client:
        yield client


@pytest.fixture
def guarded(guarded_service):
    """A service with tokens, and nobody signed in."""
    guarded_service.cookies.clear()
    return guarded_service


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """A service without tokens."""
    with serving(tmp_path_factory.mktemp("local") / "soil.db") as client:
        yield client


@pytest.mark.parametrize(("token", "status"), [(None, 401), (UNKNOWN, 401), (READ, 200), (WRITE, 200)])
def test_reading_needs_a_known_token(guarded, token, status):
    assert guarded.get("/api/models", headers=bearer(token)).status_code == status


@pytest.mark.parametrize(("token", "status"), [(None, 401), (UNKNOWN, 401), (READ, 403)])
def test_writing_needs_a_write_token(guarded, token, status):
    assert guarded.post("/api/ingest", files=GOOD, headers=bearer(token)).status_code == status


def test_a_write_token_ingests_in_its_holder_s_name(target, either):
    with serving(target, TOKENS) as client:
        response = client.post("/api/ingest", files=GOOD, headers=bearer(WRITE))
    assert response.status_code == 200
    assert response.json()["new_versions"]
    assert either.log()[0]["author"] == "asha"


def test_a_page_asks_a_stranger_to_sign_in(guarded):
    assert "Sign in" in guarded.get("/specimens").text


def test_a_reader_who_signs_in_may_look_but_not_write(guarded):
    assert "<h1>Overview" in guarded.post("/login", data={"token": READ}).text
    assert guarded.post("/retract", data={"target": "sample S0", "reason": "x"}).status_code == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://elsewhere.test"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:9"},
        {"sec-fetch-site": "cross-site"},
        {"host": "elsewhere.test"},
    ],
)
def test_another_site_cannot_write(local, headers):
    assert local.post("/api/ingest", files=GOOD, headers=headers).status_code == 403
    assert local.get("/api/log").json() == []


def test_the_service_s_own_page_may_check_a_delivery(local):
    assert local.post("/api/check", files=GOOD, headers={"origin": "http://127.0.0.1"}).json()["accepted"]
    assert local.get("/api/log").json() == []


def test_an_address_beyond_loopback_needs_tokens(cli):
    assert "needs tokens" in cli("serve", "--host", "0.0.0.0").err


def test_signing_in_returns_to_the_page_asked_for(guarded):
    (asked,) = values_of(guarded.get("/tests?search=a%20b").text, "next")
    assert guarded.post("/login", data={"token": READ, "next": asked}).url.params["search"] == "a b"


def test_a_form_sent_after_the_sign_in_lapsed_leads_back_to_its_page(guarded):
    response = guarded.post("/retract", headers={"referer": "http://127.0.0.1/specimen?id=A"})
    assert response.status_code == 401
    assert values_of(response.text, "next") == ["/specimen?id=A"]


@pytest.mark.parametrize(
    "elsewhere", ["//elsewhere.test", "/\\elsewhere.test", "http://elsewhere.test", "/\t/x"]
)
def test_signing_in_never_leads_to_another_site(guarded, elsewhere):
    response = guarded.post("/login", data={"token": READ, "next": elsewhere}, follow_redirects=False)
    assert response.headers["location"] == "/"
