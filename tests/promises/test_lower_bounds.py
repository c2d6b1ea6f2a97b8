"""The lower bounds that the package declares are the versions that `make test-lowest` tries."""

import tomllib

from conftest import ROOT
from packaging.requirements import Requirement
from packaging.version import Version


def versions(lines):
    requirements = [Requirement(line) for line in lines if not line.startswith("#")]
    return {each.name.lower(): [Version(bound.version) for bound in each.specifier] for each in requirements}


def test_every_lower_bound_is_pinned_for_the_run_on_the_lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = versions([*project["dependencies"], *extras["postgres"], *extras["web"]])
    assert versions((ROOT / "constraints-lowest.txt").read_text(encoding="utf-8").splitlines()) == declared
