"""The tutorial's commands are run, and must print what the page shows."""

import importlib
import re

import pandas as pd
import pytest
from conftest import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
DATE = re.compile(r"\d{4}-\d\d-\d\d")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


@pytest.fixture(scope="module")
def page_as_run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "docs")
        tutorial = importlib.import_module("generators.tutorial")
    return tutorial.tutorial_page(tmp_path_factory.mktemp("practice"))


def _words(page):
    return NUMBER.sub("#", DATE.sub("", page)).split()


def _numbers(page):
    return [float(number) for number in NUMBER.findall(DATE.sub("", page))]


def test_the_commands_print_the_page_s_words(page_as_run):
    assert _words(page_as_run) == _words(PAGE), "run `make docs`"


def test_the_commands_print_the_page_s_numbers(page_as_run):
    # Wide enough for a number of two figures to round the other way.
    assert _numbers(page_as_run) == pytest.approx(_numbers(PAGE), rel=0.05), "run `make docs`"


@pytest.mark.parametrize("workbook", ["river-sands.xlsx", "borehole.xlsx"])
def test_the_page_shows_how_a_workbook_begins(workbook):
    path = ROOT / "docs" / "tutorial" / workbook
    cells = pd.read_excel(path, engine="openpyxl", header=None, nrows=3, dtype=str)
    rows = ["| " + " | ".join(row) + " |" for row in cells.to_numpy()]
    assert [row for row in rows if row not in PAGE] == []
