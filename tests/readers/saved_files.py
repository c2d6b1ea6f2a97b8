"""One small table, saved in every way that laboratories save it, and an AGS4 file."""

import io

import openpyxl
import pandas as pd

HEADER = [
    "specimen_id",
    "site",
    "plastic_limit_pct",
    "mean_stress_kpa",
    "shear_strain_pct",
    "shear_modulus_mpa",
]


ROWS = [
    [specimen, site, limit, stress, strain, round(gmax / (1 + strain / 0.08), 2)]
    for specimen, site, limit, stress, gmax in (
        ("007", "Århus", "NP", 1200, 310),
        ("NA", "Köln", 21.5, 100, 90),
    )
    for strain in (0.0001, 0.01, 0.125, 1.125)
]


def as_text(rows=ROWS, header=HEADER, delimiter=",", decimal=".", top=""):
    lines = [
        [str(cell) if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row]
        for row in [header, *rows]
    ]
    return top + "".join(delimiter.join(line) + "\n" for line in lines)


def once(columns):
    """As merged cells hold it: on the first row of each run only."""
    return [
        ["" if at in columns and number % 4 else cell for at, cell in enumerate(row)]
        for number, row in enumerate(ROWS)
    ]


def as_workbook(kind):
    rows = [["Results"], [], HEADER, *once([0, 3])]
    content = io.BytesIO()
    if kind == "xlsx":
        book = openpyxl.Workbook()
        book.active.title = "Notes"
        book.active.append(["Sample", "Remark"])
        sheet = book.create_sheet("Data")
        for row in rows:
            sheet.append(row)
        for cells in ("A4:A7", "A8:A11", "D4:D7", "D8:D11"):
            sheet.merge_cells(cells)
        sheet["A4"], sheet["A4"].number_format = 7, "000"
        sheet["E6"], sheet["E6"].number_format = 0.00125, "0.000%"
    elif kind == "xls":
        import xlwt

        book = xlwt.Workbook()
        sheet = book.add_sheet("Data", cell_overwrite_ok=True)
        for number, row in enumerate(rows):
            for at, cell in enumerate(row):
                sheet.write(number, at, cell)
        sheet.write_merge(3, 6, 0, 0, "007")
        sheet.write_merge(7, 10, 0, 0, "NA")
        sheet.write(5, 4, 0.00125, xlwt.easyxf(num_format_str="0.00%"))
    else:
        pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
            content, engine="odf", header=False, index=False
        )
        return content.getvalue()
    book.save(content)
    return content.getvalue()


PEOPLE = ["Specimen", "Borehole", "PL", "p' (MPa)", "γ (-)", "G [ksf]"]


CONVERTED = [[*row[:3], row[3] / 1000, row[4] / 100, row[5] * 20.885434233] for row in ROWS]


SAVED = {
    "bom.csv": as_text().encode("utf-8-sig"),
    "utf16.txt": as_text(delimiter="\t").encode("utf-16"),
    "utf16-bare.csv": as_text().encode("utf-16-le"),
    "windows.csv": as_text(delimiter=";", decimal=",").replace("\n", "\r\n").encode("cp1252"),
    "mac.csv": as_text().replace("\n", "\r").encode(),
    "declared.csv": as_text(delimiter="|", top="sep=|\n").encode(),
    "titled.csv": (
        as_text(top="Resonant column tests,,\nSample:,all\n\n").replace("\nNA", "\n,,,,,\nNA", 1)
        + "\n\nExported by the rig\n"
    ).encode(),
    "ruled.dat": (as_text([["-----"] * 6, *ROWS], delimiter="  ")).encode(),
    "signed.csv": (as_text() + "Tested by: the night shift\n").encode(),
    "three-rows.csv": as_text(
        [["Specimen", "", "wP", "p'", "γ", "G"], ["Units:", "", "%", "kPa", "%", "MPa"], *ROWS],
        ["Specimen", "Site", "Plastic limit", "Mean stress", "Shear strain", "Shear modulus"],
    ).encode(),
    "totals.csv": as_text([*ROWS, ["Total", "", 86, 5200, 2.5, 900]]).encode(),
    "stray-byte.csv": as_text().encode().replace("ö".encode(), b"\xf6"),
    "grouped.csv": as_text().replace("1200", '"1,200"').encode(),
    "grouped-german.csv": as_text(delimiter=";", decimal=",").replace("1200", "1.200").encode(),
    "grouped-french.csv": as_text(delimiter=";", decimal=",").replace("1200", "1\u202f200").encode(),
    "spaced.dat": as_text(delimiter=" ").encode(),
    "aligned.dat": "".join(
        "".join(f"{cell!s:>20}" for cell in row) + "\n" for row in [HEADER, *once([1])]
    ).encode(),
    "upper.csv": as_text(header=[f" {name.upper()} " for name in HEADER]).encode(),
    "people.csv": as_text(CONVERTED, PEOPLE).encode(),
    "units-row.csv": as_text(
        [["", "", "%", "[kPa]", "(%)", "MPa"], *ROWS], ["Specimen", "Site", "PL", "σ'm", "Strain", "G"]
    ).encode(),
    "written-once.csv": as_text(once([0, 1, 2, 3])).encode(),
    "dashes.csv": as_text(
        [[*row, blank] for row, blank in zip(ROWS, ["N/A", "-", "", "n/a"] * 2, strict=True)],
        [*HEADER, "D (%)"],
    ).encode(),
}


KEY, ROW = "LOCA_ID,SAMP_TOP,SAMP_REF,SAMP_TYPE,SAMP_ID,SPEC_REF,SPEC_DPTH", "BH1,2.00,3,U,"


def group(name, headings, units, *rows):
    lines = [
        f"GROUP,{name}",
        f"HEADING,{KEY},{headings}",
        f"UNIT,,m,,,,,m,{units}",
        *(f"DATA,{ROW},{row}" for row in rows),
    ]
    return "".join(",".join(f'"{cell}"' for cell in line.split(",")) + "\r\n" for line in lines) + "\r\n"


# Synthetic: we know of no public file with RES or CTR groups.
LABORATORY = (
    group("SAMP", "SAMP_DESC", "", ',,Grey 2" gravel\r\nover two lines').replace('"\r\nover', "\r\nover")
    + group("ABBR", "A,B", ",", ",,short")
    + group("LLPL", "LLPL_LL,LLPL_PL,LLPL_PI", "%,%,", "1,,25,0,", "2,,27,NP,")
    + group("LPDN", "LPDN_PDEN", "Mg/m3", "1,,#2.65")
    + group("LDEN", "LDEN_BDEN", "kN/m3", "1,,19.6133")
    + group("SUCT", "SUCT_DDEN,SUCT_MC,SUCT_VAL", "Mg/m3,%,kPa", "5,,1.5,20,80")
    + group("RESG", "RESG_IVR", "", "A,2.1,0.7")
    + group(
        "RESD",
        "RESD_TESN,RESD_MNUM,RESD_MEES,RESD_AVSS,RESD_SM,RESD_DMP",
        ",,kPa,%,MPa,%",
        "A,2.10,1,1,100,0.0001,90,1",
        "A,2.10,1,2,99,0.02,60,5",
    )
    + group("CTRG", "CTRG_IVR", "", "A,2.1,0.7")
    + group("CTRC", "CTRC_TESN,CTRC_MNSE", ",kPa", "A,2.1,1,100")
    + group(
        "CTRP",
        "CTRC_TESN,CTRP_CYC,CTRP_PWPM,CTRP_QMAX,CTRP_QMIN,CTRP_EAMX,CTRP_EAMN,CTRP_ESEC,CTRP_DAMP",
        ",,kPa,kPa,kPa,%,%,MPa,",
        "A,2.1,1,1,10,60,-60,0.1,-0.1,60,0.15",
    )
)
