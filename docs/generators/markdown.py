"""What the generated pages share."""

NOTICE = "<!-- Written by `make docs`. Change the code, not this page. -->"


def row(*cells):
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def table(headers, rows):
    return "\n".join([row(*headers), row(*["---"] * len(headers)), *(row(*cells) for cells in rows)])
