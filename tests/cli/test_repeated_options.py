import pytest
import typer

from soildb.cli import app

COMMANDS = typer.main.get_command(app).commands


def test_every_option_that_takes_one_value_is_refused_twice():
    for name, command in COMMANDS.items():
        for option in command.params:
            if option.param_type_name == "option" and not (option.multiple or option.is_flag):
                with pytest.raises(typer.BadParameter, match="takes one value"):
                    command.make_context(name, [option.opts[0], "1", f"{option.opts[0]}=2"])


@pytest.mark.parametrize(
    "arguments", ["coefficients --version 1 --version 2", "curve -o a.csv --output b.csv"]
)
def test_the_database_and_a_short_spelling_count_too(cli, arguments):
    assert cli(*arguments.split()).status == 2


def test_a_flag_may_be_repeated(cli):
    assert cli("models", "--json", "--json").status == 0


@pytest.mark.parametrize("first", ["--stress 100", "--set mean_stress_kpa=100"])
def test_a_condition_cannot_be_given_two_values(cli, first):
    assert cli("curve", *first.split(), "--set", "mean_stress_kpa=400").status == 2
