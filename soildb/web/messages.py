"""Rewords the library's messages, which name flags and commands, for the page's own controls."""

import re

_ON_THE_SPECIMEN = "the specimen's page"
# Tried in order: whole phrases first, and then what is left of each flag.
_REWORDINGS = (
    (r'pass --unit "(.*?)=(.*?)"', r"give it under “Units”, as \1=\2"),
    (r"pass --set (\S+?)=(…|NAME)", r"give \1=… under “Values for empty columns”"),
    (r"ingest with --replace to correct it", "choose “Correct the stored values”"),
    (r"ingest with --replace", "choose “Correct the stored values”"),
    (r"Pass --decimal point or --decimal comma", "Choose the “Decimal mark”"),
    (r"pass --decimal", "choose the “Decimal mark”"),
    (r"name its code page with --encoding", "give its “Code page”"),
    (r"`soildb template`", "the blank workbook"),
    (r"a --profile", "an “Instrument layout”"),
    (r"To restore, run `soildb restore.*", "To put them back, see “Retracted” under “Data”."),
    (r"use curve with the depth of the water table \(--water-table\)", "fill in “Water table”"),
    (r"\b(?:[Pp]ass|with) (?=--)", "use "),
    (r"--set\b", "“Values for empty columns”"),
    (r"--unit\b", "“Units”"),
    (r"--replace\b", "“Correct the stored values”"),
    (r"--skip-invalid\b", "“Store the sound rows”"),
    (r"--decimal\b", "“Decimal mark”"),
    (r"--encoding\b", "“Code page”"),
    (r"--profile\b", "“Instrument layout”"),
    (r"--water-table\b", "“Water table”"),
    (r"--as-of\b", "“As of revision”"),
    (r"--mark\b", "The marked workbook"),
    (r"run `soildb calibrate`", "choose “Finish the refits” on the overview"),
    (r"Run `soildb calibrate`", "Choose “Finish the refits” on the overview"),
    (r"`soildb calibrate --reduce-again`", "“Reduce them again” on the overview"),
    (r" \(`soildb calibrate --renew`\)", ""),
    (r"`soildb calibrate --renew`", "“Renew the fits” under “Review”"),
    (r"`soildb withdraw-approval (\d+)`", r"number \1 under “Approvals”"),
    (r"(?<=[.?!] )`soildb (?:plot|rows)\b[^`]*`", _ON_THE_SPECIMEN.capitalize()),
    (r"`soildb (?:plot|rows)\b[^`]*`", _ON_THE_SPECIMEN),
    (r"`soildb (?:diff|history)\b[^`]*`", "“History” on the model's page"),
    (r"Calibrate, ", "Finish the refits, "),
    (r"`soildb log`", "“Log”"),
    (r"`soildb (?:approve|approvals|withdraw)\b[^`]*`", "“Approvals”"),
    (r"`soildb (?:review|confirm|retract)\b[^`]*`", "“Review”"),
    (r"`soildb restore\b[^`]*`", "“Restore” under “Retracted”"),
    (r"`soildb (?:models|coefficients)\b[^`]*`", "“Models”"),
    (r"`soildb compare\b[^`]*`", "“Compare”"),
)


def for_typed_cells(message: str) -> str:
    """The choice of decimal mark applies to files alone."""
    message = message.replace("Pass --decimal point or --decimal comma, or write it", "Write it")
    return message.replace("pass --decimal", "write it with a decimal point and no separator")


def for_the_page(message: object) -> str:
    text = str(message or "")
    for pattern, replacement in _REWORDINGS:
        text = re.sub(pattern, replacement, text)
    return text
