"""The six forms of G/Gmax against strain that are fitted to each curve. Strain is in %."""

from typing import Any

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
    """With c on the whole denominator: inside the sum, as Dong prints it, it would be redundant."""
    return (1 + a * strain_pct**b) ** -c


FORMS: dict[str, Any] = {
    "hardin-drnevich1972": hyperbola,
    "darendeli2001": hyperbola,
    "oztoprak-bolton2013": oztoprak_bolton,
    "amir-faryar2017": amir_faryar,
    "yokota1981": yokota,
    "borden1996": borden,
}
