"""Whatever a release made public still works: today's surface against each tests/fixtures/surface-*.json.

Additions pass. If a test here fails, mend the code and leave the record as it is.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
import surface
import typer

import soildb

RECORDS = sorted(surface.FIXTURES.glob("surface-*.json"))

# Pairs of an old kind of parameter and a new one that accepts every call that the old one did.
WIDER_KINDS = {
    ("keyword", "either"),
    ("positional", "either"),
    ("argument", "arguments"),
    ("option", "repeated option"),
}
# Whether these hold anything depends on fitted numbers, on wording, or on which versions a delivery makes.
MAY_BE_EMPTY = {"findings", "not_fitted", "warnings"}
MAY_BE_NULL = {"note", "region"}


def lost_names(recorded, current):
    breaks = []
    for group, names in recorded.items():
        if group not in current:
            breaks.append(f"{group}: gone")
            continue
        for name in names:
            if name not in current[group]:
                breaks.append(f"{group}: {name} is gone")
    return breaks


def changes_to_parameter(recorded, current):
    old_kind, old_position, old_default = recorded
    kind, position, default = current
    changes = []
    if kind != old_kind and (old_kind, kind) not in WIDER_KINDS:
        changes.append(f"changed kind from {old_kind} to {kind}")
    elif old_position is not None and position != old_position:
        changes.append(f"moved from position {old_position} to {position}")
    if default == surface.REQUIRED and old_default != surface.REQUIRED:
        changes.append("is now required")
    elif default != old_default and old_default not in (surface.REQUIRED, surface.ANY_DEFAULT):
        changes.append(f"changed default from {old_default} to {default}")
    return changes


def broken_calls(recorded, current):
    """Compares the parameters of functions, commands or routes."""
    breaks = lost_names(recorded, current)
    for label, old_parameters in recorded.items():
        for name, parameter in current.get(label, {}).items():
            _, _, default = parameter
            if name in old_parameters:
                for change in changes_to_parameter(old_parameters[name], parameter):
                    breaks.append(f"{label}: {name} {change}")
            elif default == surface.REQUIRED:
                breaks.append(f"{label}: {name} is new and required")
    return breaks


def changes_to_shape(recorded, current, place, key=None):
    """`place` is the path to the shape, for messages, and `key` is the nearest key on that path."""
    if recorded == "null":
        return []  # The scenario never showed this value's type.
    if current == "null" and key in MAY_BE_NULL:
        return []
    if isinstance(recorded, dict) and isinstance(current, dict):
        changes = []
        for name, inner in recorded.items():
            if name in current:
                changes += changes_to_shape(inner, current[name], f"{place}.{name}", name)
            else:
                changes.append(f"{place}.{name} is gone")
        return changes
    if isinstance(recorded, list) and isinstance(current, list):
        if recorded and current:
            return changes_to_shape(recorded[0], current[0], f"{place}[]", key)
        if recorded and isinstance(recorded[0], dict) and key not in MAY_BE_EMPTY:
            return [f"{place} is now empty"]
        return []
    old_types = surface.types_in(recorded)
    types = surface.types_in(current)
    allowed = set(old_types)
    if "float" in old_types:
        allowed.add("int")
    if place.endswith((".from.version", ".parent.version", ".used[].version")):
        allowed |= {"int", "str"}  # Another set is referred to by its number or by its name.
    if types <= allowed:
        return []
    return [f"{place} changed type from {' or '.join(sorted(old_types))} to {' or '.join(sorted(types))}"]


def changed_shapes(recorded, current):
    breaks = []
    for label, shape in recorded.items():
        if label in current:
            breaks += changes_to_shape(shape, current[label], label)
        else:
            breaks.append(f"{label}: gone")
    return breaks


def assert_none(breaks):
    if breaks:
        pytest.fail("Programs written against this release would break:\n" + "\n".join(breaks), pytrace=False)


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


@cache
def scenario():
    return surface.record_scenario()


# Today's code against the records


def test_the_first_release_has_a_record():
    assert surface.FIXTURES / "surface-1.0.0.json" in RECORDS


def test_exported_names_and_their_members_remain(release):
    assert_none(lost_names(release["exports"], surface.record_exports()))


def test_functions_methods_and_constructors_take_the_same_calls(release):
    assert_none(broken_calls(release["signatures"], surface.record_signatures()))


def test_commands_take_the_same_arguments_and_flags(release):
    assert_none(broken_calls(release["commands"], surface.record_commands()))


def test_routes_take_the_same_requests(release):
    assert_none(broken_calls(release["routes"], surface.record_routes()))


def test_tables_columns_models_sets_and_formats_keep_their_names(release):
    assert_none(lost_names(release["names"], scenario()["names"]))


def test_python_results_keep_their_types_and_plain_dicts_keep_their_keys(release):
    assert_none(changed_shapes(release["returned"], scenario()["returned"]))


def test_commands_print_the_same_json_keys_and_types(release):
    assert_none(changed_shapes(release["printed"], scenario()["printed"]))


def test_routes_answer_the_same_json_keys_and_types(release):
    assert_none(changed_shapes(release["answered"], scenario()["answered"]))


def test_commands_and_routes_end_with_the_same_status(release):
    statuses = scenario()["statuses"]
    assert {step: statuses.get(step) for step in release["statuses"]} == release["statuses"]


# The keywords that a signature with `**options` or `**filters` does not show


@pytest.fixture
def one_soil():
    path = Path("north.csv")
    path.write_text(surface.delivery("North", soils=1), encoding="utf-8")
    return path


READING_OPTIONS = {
    "values": {"site": "Bridge"},
    "profile": None,
    "units": {"mean_stress_kpa": "kPa"},
    "decimal": "point",
    "encoding": "utf-8",
    "replace": True,
    "rejects": "rejected",
}
FILTERS = {
    "soil_class": "sand",
    "region": "North",
    "source": "North lab",
    "sample": "North0",
    "specimen": "North0-50",
    "test": "North0-50",
}


def test_check_takes_every_reading_option(one_soil):
    assert soildb.open().check(one_soil, **READING_OPTIONS).accepted


def test_ingest_takes_every_reading_option(one_soil):
    assert soildb.open().ingest(one_soil, calibrate=False, **READING_OPTIONS).accepted


def test_rows_takes_every_filter(one_soil):
    database = soildb.open()
    database.ingest(one_soil, calibrate=False)
    assert list(database.rows("tests", **FILTERS).test_id) == ["North0-50"]


def test_export_takes_every_filter(one_soil):
    database = soildb.open()
    database.ingest(one_soil, calibrate=False)
    assert database.export("exported", **FILTERS).added["tests"] == 1


# The comparison itself


def breaks_between(old_function, new_function):
    recorded = surface.parameters_of(old_function, {"profile": "None"})
    current = surface.parameters_of(new_function, {"profile": "None"})
    return broken_calls({"f": recorded}, {"f": current})


def breaks_between_commands(old_function, new_function):
    records = []
    for function in (old_function, new_function):
        application = typer.Typer(add_completion=False)
        application.command()(function)
        records.append({"run": surface.parameters_of_command(typer.main.get_command(application))})
    return broken_calls(*records)


def breaks_between_values(old_value, new_value):
    return changed_shapes({"result": surface.shape_of(old_value)}, {"result": surface.shape_of(new_value)})


def test_a_removed_name_is_noticed():
    breaks = lost_names({"table samples": ["cu", "cc"]}, {"table samples": ["cu"]})
    assert breaks == ["table samples: cc is gone"]


def test_a_removed_parameter_is_noticed():
    assert breaks_between(lambda model, region=None: None, lambda model: None) == ["f: region is gone"]


def test_reordered_fields_are_noticed():
    @dataclass
    class Old:
        value: float
        stderr: float

    @dataclass
    class New:
        stderr: float
        value: float

    assert breaks_between(Old, New) == [
        "f: stderr moved from position 1 to 0",
        "f: value moved from position 0 to 1",
    ]


def test_a_new_required_parameter_is_noticed():
    breaks = breaks_between(lambda model: None, lambda model, *, reason: None)
    assert breaks == ["f: reason is new and required"]


def test_a_lost_default_is_noticed():
    assert breaks_between(lambda model=None: None, lambda model: None) == ["f: model is now required"]


def test_a_changed_default_is_noticed():
    breaks = breaks_between(lambda renew=False: None, lambda renew=True: None)
    assert breaks == ["f: renew changed default from False to True"]


def test_a_parameter_that_becomes_keyword_only_is_noticed():
    breaks = breaks_between(lambda model: None, lambda *, model: None)
    assert breaks == ["f: model changed kind from either to keyword"]


def test_a_new_optional_parameter_is_allowed():
    assert breaks_between(lambda model: None, lambda model, region=None: None) == []


def test_options_may_be_spelled_out():
    assert breaks_between(lambda **options: None, lambda *, profile=None: None) == []


def test_an_option_lost_in_spelling_out_is_noticed():
    assert breaks_between(lambda **options: None, lambda *, units=None: None) == ["f: profile is gone"]


def test_a_new_required_argument_of_a_command_is_noticed():
    breaks = breaks_between_commands(lambda model: None, lambda model, path: None)
    assert breaks == ["run: path is new and required"]


def test_a_required_argument_of_a_command_may_become_optional():
    def optional(model=typer.Argument(None)):  # noqa: B008
        pass

    assert breaks_between_commands(lambda model: None, optional) == []


def test_a_removed_nested_key_is_noticed():
    breaks = breaks_between_values({"moved": [{"model": "m", "class": "all"}]}, {"moved": [{"model": "m"}]})
    assert breaks == ["result.moved[].class is gone"]


def test_a_changed_value_type_is_noticed():
    breaks = breaks_between_values({"revision": 1}, {"revision": "1"})
    assert breaks == ["result.revision changed type from int to str"]


def test_a_dict_that_becomes_an_object_is_noticed():
    @dataclass
    class Band:
        half_width: float

    breaks = breaks_between_values({"band": {"half_width": 0.3}}, {"band": Band(0.3)})
    assert breaks == ["result.band changed type from dict to Band"]


def test_a_new_key_is_allowed():
    assert breaks_between_values({"rmse": 0.1}, {"rmse": 0.2, "r2": 0.9}) == []


def test_the_recorder_refuses_to_overwrite_a_record(tmp_path):
    (tmp_path / f"surface-{soildb.__version__}.json").write_text("{}", encoding="utf-8")
    with pytest.raises(SystemExit, match="never rewritten"):
        surface.write_record(tmp_path)
