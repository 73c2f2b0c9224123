"""What can be read off a sketch's list of outcomes: its isotropy and its injectivity."""

import numpy as np

from resketch.values import Array

_ROUNDING = 1e-12
"""A squared length that is within this of 1 has not been shrunk."""


def properties(outcomes: list[tuple[float, Array]]) -> dict[str, float]:
    """Return the exact properties of a sketch, by name, from all its pairs (probability, Ω).

    - `isotropy_error`: how far E[ΩΩᵀ] is from I in any entry, or the total probability from 1 if that is more.
    - `sure_injectivity`: the greatest α such that ‖Ωᵀx‖² ≥ α‖x‖² for every x and every outcome.
    - `line_failure`, only if Ω has two rows: the greatest chance, over unit vectors v, that ‖Ωᵀv‖ < 1.
    """
    probabilities = np.array([probability for probability, _ in outcomes])
    grams = np.array([omega @ omega.T for _, omega in outcomes])
    n = grams.shape[1]
    mean_gram = np.tensordot(probabilities, grams, axes=1)
    probability_error = abs(probabilities.sum() - 1)
    mean_error = np.abs(mean_gram - np.eye(n)).max()
    found = {
        "isotropy_error": float(max(probability_error, mean_error)),
        "sure_injectivity": min(_least_eigenvalue(omega) for _, omega in outcomes),
    }
    if n == 2:
        found["line_failure"] = _line_failure(probabilities, grams)
    return found


def _least_eigenvalue(omega: Array) -> float:
    """Return the least eigenvalue of ΩΩᵀ."""
    rows, columns = omega.shape
    if columns < rows:  # ΩΩᵀ is singular, and the SVD would not list its zeros
        return 0.0
    singular_values = np.linalg.svd(omega, compute_uv=False)
    return float(singular_values[-1] ** 2)


def _line_failure(probabilities: Array, grams: Array) -> float:
    """Return the greatest chance, over unit vectors v of the plane, that ‖Ωᵀv‖ < 1.

    `grams` holds the 2×2 matrix ΩΩᵀ of each outcome. For v at the angle θ, an outcome's ‖Ωᵀv‖² − 1 is the wave
    offset + amplitude·cos(2θ − phase). The chance changes only where a wave crosses zero, so it is enough to try one
    angle between each two neighbouring zeros.
    """
    offsets = (grams[:, 0, 0] + grams[:, 1, 1]) / 2 - 1
    phasors = (grams[:, 0, 0] - grams[:, 1, 1]) / 2 + 1j * grams[:, 0, 1]
    amplitudes = np.abs(phasors)
    phases = np.angle(phasors)

    # From here on an angle is 2θ. A wave that never crosses zero gives spare angles, which do no harm.
    nonzero_amplitudes = np.where(amplitudes > 0, amplitudes, 1.0)
    peak_to_zero = np.arccos(np.clip(-offsets / nonzero_amplitudes, -1, 1))
    zeros = np.concatenate([phases - peak_to_zero, phases + peak_to_zero])
    zeros = np.sort(zeros % (2 * np.pi))
    gaps = np.diff(zeros, append=zeros[0] + 2 * np.pi)
    midpoints = zeros + gaps / 2

    waves = offsets + amplitudes * np.cos(midpoints[:, None] - phases)  # a row per angle, a column per outcome
    failure_chances = (waves < -_ROUNDING) @ probabilities
    return float(failure_chances.max())
