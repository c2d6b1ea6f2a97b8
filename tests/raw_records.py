"""Raw records with closed-form answers, all for test T on specimen P."""

import numpy as np
import pandas as pd
from deliveries import write

MASS_G = 1950 * np.pi / 4 * 0.05**2 * 0.1 * 1000

PARENTS = {
    "samples": "sample_id\nS\n",
    "specimens": f"specimen_id,sample_id,diameter_mm,height_mm,mass_g\nP,S,50,100,{MASS_G}\n",
    "tests": "test_id,specimen_id,mean_stress_kpa,drainage,drive_inertia_kg_m2\n"
    f"T,P,100,undrained,{MASS_G / 1000 * 0.05**2 / 8 / 0.1}\n",
}


def ingested(db, folder="d", **tables):
    return db.ingest(write(folder, **PARENTS | tables), calibrate=False)


def ellipse(cycles=3, amplitude=0.1, modulus_mpa=100, damping=0.1, per_cycle=100):
    angle = np.linspace(0, 2 * np.pi * cycles, int(cycles * per_cycle) + 1)
    stress = 10 * modulus_mpa * amplitude * np.sin(angle + np.arcsin(2 * damping))
    return pd.DataFrame(
        {"test_id": "T", "axial_strain_pct": amplitude * np.sin(angle), "deviator_kpa": stress}
    )


def oscillator(frequency_hz, natural_hz=80.3, damping=0.03):
    ratio = frequency_hz / natural_hz
    return 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def decay(time_s, damping):
    return np.exp(-damping * 500 * time_s) * np.sin(500 * np.sqrt(1 - damping**2) * time_s)
