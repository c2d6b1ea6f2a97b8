import importlib.util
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


@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if CODE_BLOCK.search(text)], ids=lambda page: page.name
)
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
    manual = " ".join(PAGES.values())
    assert [name for name in COMMANDS if not re.search(rf"soildb (--db \S+ )?{name}\b", manual)] == []


def test_every_command_s_help_has_an_example():
    assert [name for name, command in COMMANDS.items() if "Example: soildb" not in command.help] == []


def test_the_generated_pages_are_current():
    specification = importlib.util.spec_from_file_location("generate", ROOT / "docs" / "generate.py")
    generate = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(generate)
    for name, write_page in generate.PAGES.items():
        assert PAGES[ROOT / "docs" / name] == write_page() + "\n", "run `make docs`"


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([\w./-]+)", text):
            assert (page.parent / target).exists(), (page.name, target)
