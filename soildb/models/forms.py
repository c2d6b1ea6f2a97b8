"""The six forms of G/Gmax against strain that are fitted to each curve. Strain is in %."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from soildb.models.declaration import Array


def hyperbola(strain_pct: Array, gamma_ref_pct: Array | float, a: Array | float = 1.0) -> Array:
    """G/Gmax = 1 / (1 + (γ/γref)^a). Darendeli (2001); with a = 1, Hardin and Drnevich (1972)."""
    return 1 / (1 + (strain_pct / gamma_ref_pct) ** a)


def oztoprak_bolton(
    strain_pct: Array, gamma_ref_pct: Array | float, a: Array | float, gamma_e_pct: Array | float
) -> Array:
    """G/Gmax = 1 / (1 + ((γ − γe)/γref)^a), and 1 below γe. Oztoprak and Bolton (2013)."""
    return hyperbola(np.maximum(strain_pct - gamma_e_pct, 0), gamma_ref_pct, a)


def amir_faryar(
    strain_pct: Array, b1: Array | float, b2: Array | float, b3: Array | float, b4: Array | float
) -> Array:
    """G/Gmax = 1 / (1 + b1 γ^b2 exp(b3 γ + b4 γ²)). Amir-Faryar et al. (2017)."""
    exponent = np.minimum(b3 * strain_pct + b4 * strain_pct**2, 300)
    return 1 / (1 + b1 * strain_pct**b2 * np.exp(exponent))


def yokota(strain_pct: Array, alpha: Array | float, beta: Array | float) -> Array:
    """G/Gmax = 1 / (1 + α γ^β). Yokota et al. (1981)."""
    return 1 / (1 + alpha * strain_pct**beta)


def borden(strain_pct: Array, a: Array | float, b: Array | float, c: Array | float) -> Array:
    """G/Gmax = 1 / (1 + a γ^b)^c. Borden et al. (1996)."""
    return (1 + a * strain_pct**b) ** -c


class Form(NamedTuple):
    equation: Callable[..., Array]
    text: str


FORMS = {
    "hardin-drnevich1972": Form(hyperbola, "1 / (1 + γ/gamma_ref_pct)"),
    "darendeli2001": Form(hyperbola, "1 / (1 + (γ/gamma_ref_pct)^a). It feeds the reference strain laws."),
    "oztoprak-bolton2013": Form(
        oztoprak_bolton, "1 / (1 + ((γ − gamma_e_pct)/gamma_ref_pct)^a), and 1 below gamma_e_pct"
    ),
    "amir-faryar2017": Form(
        amir_faryar, "1 / (1 + b1 γ^b2 exp(b3 γ + b4 γ²)). It can turn upward outside its data."
    ),
    "yokota1981": Form(yokota, "1 / (1 + alpha γ^beta), which is Darendeli's form in other parameters"),
    "borden1996": Form(
        borden, "1 / (1 + a γ^b)^c. Dong prints c inside the sum, where it would be redundant."
    ),
}
