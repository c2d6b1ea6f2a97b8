"""Writes the two reference pages from the declarations: `make docs`. A test fails if they are out of date."""

from pathlib import Path

from soildb.models import MODELS
from soildb.models.forms import FORMS
from soildb.published.sets import SHIPPED, shipped_set
from soildb.query.catalogue import UNITS, describe
from soildb.tables.contracts import TABLES, contract

NOTICE = "<!-- Written by `make docs`. Change the declarations, not this page. -->"
# Models that real measurements have exercised, beyond those with a shipped set.
OTHER_REAL_DATA = {
    "bayat2020-gamma-ref": "the public sand curves",
    "lu2016": "12 retention curves",
    **dict.fromkeys(("dong2018-xi", "dong2018-eta", "dong2018-m"), "the eight soils of the paper's Table 2"),
}


def row(*cells):
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def table(headers, rows):
    return "\n".join([row(*headers), row(*["---"] * len(headers)), *(row(*cells) for cells in rows)])


def _real_data(model):
    if shipped := shipped_set(model["name"]):
        return "the public sand curves" if shipped.rmse_of == "g_over_gmax" else "the public sand moduli"
    if model["name"] in OTHER_REAL_DATA:
        return OTHER_REAL_DATA[model["name"]]
    if model["refittable"]:
        return "none: check values and synthetic tests only"
    return "none: check values"


def _model(model):
    facts = [
        f"Made for {model['soils']}.",
        f"Takes {', '.join(f'`{name}`' for name in model['inputs'])}; "
        f"gives {', '.join(f'`{name}`' for name in model['outputs'])}.",
    ]
    if model["validity"]:
        ranges = [f"`{name}` {low:g} to {high:g}" for name, (low, high) in model["validity"].items()]
        facts.append(f"Valid for {'; '.join(ranges)}.")
    parts = [
        f"## {model['name']}",
        f"{model['summary']}. {model['citation']}.",
        f"    {model['equation']}",
        "\n".join(f"- {fact}" for fact in facts + model["departures"]),
    ]
    sets = [
        (
            f"`{named_set['version']}`",
            named_set["class"],
            ", ".join(f"{name} {value:g}" for name, value in named_set["values"].items()),
            ". ".join([named_set["credit"], *named_set["notes"]]),
        )
        for named_set in model["sets"]
        if named_set["version"] != SHIPPED
    ]
    if sets:
        parts.append(table(["set", "class", "coefficients", "from"], sets))
    return "\n\n".join(parts)


def models_page():
    models = describe(None, list(MODELS.values()))
    return "\n\n".join(
        [
            "# Models",
            NOTICE,
            f"Units: {UNITS}. `soildb models NAME` shows the same, "
            f"with the `{SHIPPED}` set and what your database lacks for a refit.",
            table(
                ["model", "refitted by scope", "real data met"],
                [
                    (
                        f"[{model['name']}](#{model['name']})",
                        "yes" if model["refittable"] else "no",
                        _real_data(model),
                    )
                    for model in models
                ],
            ),
            "## Forms fitted to each curve",
            "`soildb rows curve_fits` gives each with its RMSE, R² and AIC; "
            "the lowest AIC suits the curve best.",
            table(["form", "G/Gmax"], [(f"`{name}`", form.text) for name, form in FORMS.items()]),
            *map(_model, models),
        ]
    )


def _column(declared, column):
    is_required = column.required or [column.name] in declared.needs_one_of
    name = f"`{column.name}`"
    if is_required and declared.key:
        name += " (required)"
    allowed = ", ".join(column.choices) or column.possible or ""
    usual = "{:.10g} to {:.10g}".format(*column.usual) if column.usual else ""
    return (
        name,
        column.unit,
        column.meaning,
        allowed,
        usual,
        ", ".join(column.spellings),
    )


def tables_page():
    parts = [
        "# Tables",
        NOTICE,
        "A value that is not allowed is an error; one outside the usual range is a warning.",
    ]
    for declared in map(contract, (*TABLES, "conditions")):
        either = [
            " or ".join(f"`{name}`" for name in names) for names in declared.needs_one_of if len(names) > 1
        ]
        columns = [_column(declared, column) for column in declared.columns.values()]
        meaning = declared.meaning
        if either:
            meaning += f" Each row needs {', and '.join(either)}."
        parts += [f"## {declared.name}", meaning]
        parts.append(table(["column", "unit", "meaning", "allowed", "usual", "also read from"], columns))
    return "\n\n".join(parts)


PAGES = {"models.md": models_page, "tables.md": tables_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page() + "\n", encoding="utf-8")
