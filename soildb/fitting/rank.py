"""Which coefficients the data can tell apart at all, by tolerances far above any rounding."""

import numpy as np

# Of a coefficient's effect on the predictions, this share must be one that no earlier coefficient has.
_LEAST_OWN_SHARE = 1e-3
# And moving it by its whole spread must change the predictions by this much, in root mean square.
_LEAST_EFFECT = 1e-4


def has_own_effect(derivatives: np.ndarray, earlier_derivatives: np.ndarray) -> bool:
    """Whether one coefficient's row of the Jacobian is more than a mixture of the earlier rows."""
    own_part = derivatives
    if len(earlier_derivatives):
        directions = np.linalg.qr(earlier_derivatives.T)[0]
        own_part = derivatives - directions @ (directions.T @ derivatives)
    least_size = max(
        _LEAST_OWN_SHARE * float(np.linalg.norm(derivatives)), _LEAST_EFFECT * len(derivatives) ** 0.5
    )
    return bool(np.linalg.norm(own_part) > least_size)


def independent_rows(jacobian: np.ndarray) -> list[int]:
    """The rows that each add something to those before them."""
    rows: list[int] = []
    for row, derivatives in enumerate(jacobian):
        if has_own_effect(derivatives, jacobian[rows]):
            rows.append(row)
    return rows
