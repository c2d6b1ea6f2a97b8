"""Runs OpenSees and PySeismoSoil on soildb's files: `python benchmarks/programs.py OTHER_PYTHON`.

OTHER_PYTHON has openseespy 3.7 and PySeismoSoil installed. The layers are made up.
"""

import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import soildb

# OpenSees ends the process on a backbone that it cannot take, so the count is printed last.
IN_OPENSEES = """
import sys
import openseespy.opensees as ops
text = open(sys.argv[1]).read()
values = dict(line.split(maxsplit=2)[1:] for line in text.splitlines() if line.startswith("set "))
materials = [line.split()[2].rstrip(",") for line in text.splitlines() if line.startswith("# For ")]
ops.model("basic", "-ndm", 2, "-ndf", 2)
for number, material in enumerate(materials, 1):
    gmax, pressure = float(values[f"gmax_kpa{number}"]), float(values[f"p_ref_kpa{number}"])
    count, *pairs = values[f"backbone{number}"].strip("{}").split()
    backbone = [int(count), *map(float, pairs)]
    if material == "PressureDependMultiYield":
        soil = [33.0, 0.1, pressure, 0.5, 10.0, 0.07, 0.4, 2.0, 10.0, 0.01, 1.0]
    else:
        soil = [30.0, 0.1]  # openseespy 3.7 takes the backbone in place of the three optional values.
    ops.nDMaterial(material, number, 2, 1.9, gmax, 2.5 * gmax, *soil, *backbone)
print(f"OpenSees made {len(materials)} materials")
"""
IN_PYSEISMOSOIL = """
import sys
from PySeismoSoil.class_curves import Multiple_GGmax_Damping_Curves
moduli, dampings = Multiple_GGmax_Damping_Curves(data=sys.argv[1]).get_MGC_MDC_objects()
print(f"PySeismoSoil loaded {len(moduli)} modulus and {len(dampings)} damping curves")
"""

if __name__ == "__main__":
    further = [{}, {"gmax_mpa": 400}, {"friction_angle_deg": 45}, {"shear_strength_kpa": 15}]
    layers = [
        {"class": soil_class, "mean_stress_kpa": stress_kpa} | more
        for soil_class, stress_kpa, more in product(("sand", "gravel", "clay"), (10, 100, 1000), further)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        curves, path = soildb.open(Path(scratch, "none.db")).curve(layers), Path(scratch, "curves.txt")
        for bound, (format_name, script) in product(
            ("mean", "lower", "upper"), (("opensees", IN_OPENSEES), ("pyseismosoil", IN_PYSEISMOSOIL))
        ):
            path.write_text(curves.to_text(format_name, bound), encoding="utf-8")
            run = subprocess.run(
                [sys.argv[1], "-c", script, path], capture_output=True, text=True, check=False
            )
            print(f"{bound}: {run.stdout.strip() or 'FAILED: ' + run.stderr.strip()[-400:]}")
