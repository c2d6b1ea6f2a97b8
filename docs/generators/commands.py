"""commands.md, from the help of each command."""

from collections import Counter

import typer

from generators.markdown import NOTICE, table
from soildb.cli import app

_USES_OF_A_COMMON_OPTION = 5


def _is_option(parameter):
    return parameter.param_type_name == "option"


def _shown_parameters(command):
    """Arguments first, as they are typed."""
    return sorted((each for each in command.params if not each.hidden), key=_is_option)


def _as_typed(parameter):
    """Such as `PATHS...`, `--replace` or `--set COLUMN=VALUE`."""
    if not _is_option(parameter):
        name = parameter.metavar or parameter.name.upper()
        return f"{name}..." if parameter.nargs == -1 and "..." not in name else name
    flags = sorted(parameter.opts + parameter.secondary_opts, key=len)
    if parameter.is_flag:
        return ", ".join(flags)
    return f"{', '.join(flags)} {parameter.metavar or flags[-1].removeprefix('--').upper()}"


def _row(parameter):
    sentences = [parameter.help] if parameter.help else []
    if _is_option(parameter) and parameter.required:
        sentences.append("Required.")
    if parameter.multiple and "May be repeated" not in sentences[0]:
        sentences.append("May be repeated.")
    if parameter.default:
        sentences.append(f"Default: {parameter.default}.")
    return f"`{_as_typed(parameter)}`", " ".join(sentences)


def _common_rows(commands):
    """The options that many commands take in the same sense. Of two senses, the commoner."""
    uses = Counter(
        _row(parameter)
        for command in commands.values()
        for parameter in _shown_parameters(command)
        if _is_option(parameter)
    )
    meanings = {}
    for (typed, meaning), count in uses.most_common():
        if count >= _USES_OF_A_COMMON_OPTION:
            meanings.setdefault(typed, meaning)
    return sorted(meanings.items())


def _usage(name, parameters):
    words = ["soildb", name]
    for parameter in parameters:
        if parameter.required:
            words.append(_as_typed(parameter))
        elif not _is_option(parameter):
            words.append(f"[{_as_typed(parameter)}]")
    return " ".join(words)


def _description_and_example(command):
    description, _, example = command.help.partition("Example: ")
    return " ".join(description.split()), " ".join(example.split())


def _section(name, command, common_rows):
    description, example = _description_and_example(command)
    parameters = _shown_parameters(command)
    parts = [f"## {name}", description, f"    {_usage(name, parameters)}"]
    own_rows = [row for row in map(_row, parameters) if row[1] and row not in common_rows]
    if own_rows:
        parts.append(table(["argument or option", "meaning"], own_rows))
    common_flags = [f"`{max(each.opts, key=len)}`" for each in parameters if _row(each) in common_rows]
    if common_flags:
        parts.append(f"[Common options](#common-options): {', '.join(common_flags)}.")
    parts.append(f"Example: `{example}`")
    return "\n\n".join(parts)


def commands_page():
    program = typer.main.get_command(app)
    commands = {name: command for name, command in program.commands.items() if not command.hidden}
    common_rows = _common_rows(commands)
    contents = [
        (f"[{name}](#{name})", _description_and_example(command)[0]) for name, command in commands.items()
    ]
    return "\n\n".join(
        [
            "# Commands",
            NOTICE,
            "`soildb COMMAND --help` shows the same. Replace a word in capitals with your own, "
            "and put it in double quotes if it has a space. What stands in [brackets] may be left out.",
            table(["command", "what it does"], contents),
            "## Common options",
            "These go before the command, as in `soildb --db trial.db status`:",
            table(["option", "meaning"], map(_row, _shown_parameters(program))),
            "These go after the commands that list them:",
            table(["option", "meaning"], common_rows),
            *(_section(name, command, common_rows) for name, command in commands.items()),
        ]
    )
