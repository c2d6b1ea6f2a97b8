"""Which coefficients the data can tell apart at all, by tolerances far above any rounding."""

import numpy as np

# Of a coefficient's effect on the predictions, this share must be one that no earlier coefficient has.
_LEAST_OWN_SHARE = 1e-3
# And moving it by its whole spread must change the predictions by this much, in root mean square.
_LEAST_EFFECT = 1e-4


def own_direction(derivatives: np.ndarray, earlier_directions: np.ndarray) -> np.ndarray | None:
    """What one coefficient's row of the Jacobian adds to orthonormal rows; None if it adds nothing."""
    own_part = derivatives - (earlier_directions @ derivatives) @ earlier_directions
    own_squares = own_part @ own_part
    if own_squares <= max(
        _LEAST_OWN_SHARE**2 * (derivatives @ derivatives), _LEAST_EFFECT**2 * len(derivatives)
    ):
        return None
    return own_part / own_squares**0.5


def independent_rows(jacobian: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The rows that each add something to those before them, and orthonormal rows that span them."""
    rows: list[int] = []
    directions = np.empty_like(jacobian)
    for row, derivatives in enumerate(jacobian):
        direction = own_direction(derivatives, directions[: len(rows)])
        if direction is not None:
            directions[len(rows)] = direction
            rows.append(row)
    return rows, directions[: len(rows)]
