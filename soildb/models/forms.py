"""The six forms of G/Gmax against strain that are fitted to each curve. Strain is in %."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


def hyperbola(strain_pct: Any, gamma_ref_pct: Any, a: Any = 1.0) -> Any:
    """Darendeli (2001); with a = 1, Hardin and Drnevich (1972)."""
    return 1 / (1 + (strain_pct / gamma_ref_pct) ** a)


def oztoprak_bolton(strain_pct: Any, gamma_ref_pct: Any, a: Any, gamma_e_pct: Any) -> Any:
    return hyperbola(np.maximum(strain_pct - gamma_e_pct, 0), gamma_ref_pct, a)


def amir_faryar(strain_pct: Any, b1: Any, b2: Any, b3: Any, b4: Any) -> Any:
    exponent = np.minimum(b3 * strain_pct + b4 * strain_pct**2, 300)
    return 1 / (1 + b1 * strain_pct**b2 * np.exp(exponent))


def yokota(strain_pct: Any, alpha: Any, beta: Any) -> Any:
    return 1 / (1 + alpha * strain_pct**beta)


def borden(strain_pct: Any, a: Any, b: Any, c: Any) -> Any:
    return (1 + a * strain_pct**b) ** -c


class Form(NamedTuple):
    equation: Callable[..., Any]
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
