import importlib
import re
import shlex
import shutil

import pytest
import typer
from conftest import ROOT

from soildb.cli import app

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
CODE_BLOCK = re.compile(r"```(sh|python)\n(.*?)```", re.DOTALL)
COMMANDS = typer.main.get_command(app).commands
# The tutorial has tests of its own.
PAGES_WITH_CODE = [
    page for page, text in PAGES.items() if CODE_BLOCK.search(text) and page.name != "tutorial.md"
]


@pytest.mark.parametrize("page", PAGES_WITH_CODE, ids=lambda page: page.name)
def test_the_manual_s_commands_run(cli, page):
    shutil.copytree(ROOT / "ingest", "ingest")
    for language, block in CODE_BLOCK.findall(PAGES[page]):
        if language == "python":
            exec(block, {})
            continue
        for line in block.splitlines():
            program, *arguments = shlex.split(line)
            assert program == "soildb", line
            run = cli(*arguments)
            assert run.status == 0, (line, run.err)


def test_every_command_is_in_the_manual():
    manual = " ".join(text for page, text in PAGES.items() if page.name != "commands.md")
    assert [name for name in COMMANDS if not re.search(rf"soildb (--db \S+ )?{name}\b", manual)] == []


def test_every_command_s_help_has_an_example():
    assert [name for name, command in COMMANDS.items() if "Example: soildb" not in command.help] == []


def test_the_generated_pages_are_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    generate = importlib.import_module("generate")
    for name, write_page in generate.PAGES.items():
        assert PAGES[ROOT / "docs" / name] == write_page() + "\n", "run `make docs`"


def _anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_a_file():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([\w./-]+)", text):
            assert (page.parent / target).exists(), (page.name, target)


def test_links_lead_to_a_heading():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([\w./-]*)#([\w-]+)\)", text):
            linked_page = page.parent / target if target else page
            assert anchor in _anchors(linked_page), (page.name, target, anchor)


def test_the_readme_links_to_every_page():
    readme = PAGES[ROOT / "README.md"]
    pages = [page.name for page in PAGES if page.parent.name == "docs"]
    assert [name for name in pages if f"(docs/{name})" not in readme] == []
