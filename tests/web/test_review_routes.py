import pytest
from reviewed_databases import FAMILY, two_regions
from serving import GOOD, serving


@pytest.fixture
def client():
    two_regions()
    with serving("soil.db") as client:
        yield client


@pytest.mark.parametrize(
    ("route", "command"),
    [
        ("review?revision=2", "review 2"),
        ("approvals?region=North", "approvals --region North"),
        (
            f"compare?model={FAMILY}&class=sand&class=gravel&as_of=1",
            f"compare {FAMILY} --class sand --class gravel --as-of 1",
        ),
    ],
)
def test_a_route_gives_what_its_command_gives(client, cli, route, command):
    assert client.get(f"/api/{route}").json() == cli(*command.split(), "--json").json


def test_an_approval_is_given_and_withdrawn(client):
    given = client.post("/api/approve", json={"revision": 2, "reason": "fine"}).json()
    client.post("/api/withdraw-approval", json={"approval_revision": given["revision"], "reason": "too soon"})
    assert given["approved"]
    assert client.get("/api/approvals").json()["approved"] == []


@pytest.mark.parametrize(
    "route", ["review/plot?kind=change", f"compare/plot?model={FAMILY}&class=sand&class=all"]
)
def test_a_plot_is_svg(client, route):
    assert client.get(f"/api/{route}").headers["content-type"] == "image/svg+xml"


def test_a_repeated_single_parameter_is_refused_wherever_it_is_sent(client):
    json_type = {"content-type": "application/json"}
    replies = [
        client.get("/api/coefficients?class=sand&class=gravel"),
        client.get(f"/api/compare?model={FAMILY}&model={FAMILY}"),
        client.post("/api/check", files=GOOD, data={"decimal": ["point", "comma"]}),
        client.post("/api/curve", content='{"class": "sand", "class": "clay"}', headers=json_type),
    ]
    assert [(reply.status_code, "one value" in reply.text) for reply in replies] == [(422, True)] * 4
