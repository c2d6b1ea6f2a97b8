"""tables.md, from the contracts in schemas/."""

from generators.markdown import NOTICE, table
from soildb.tables.contracts import TABLES, contract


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
