"""What can be read off a sketch's list of outcomes: its isotropy and its injectivity."""

import numpy as np

from resketch.values import Array


def properties(outcomes: list[tuple[float, Array]]) -> dict[str, float]:
    chances, grams = np.array([p for p, _ in outcomes]), np.array([omega @ omega.T for _, omega in outcomes])
    n = grams.shape[1]
    found = {
        "isotropy_error": float(max(abs(chances.sum() - 1), np.abs(np.tensordot(chances, grams, 1) - np.eye(n)).max())),
        "sure_injectivity": min(_least_eigenvalue(omega) for _, omega in outcomes),
    }
    return found | ({"line_failure": _line_failure(chances, grams)} if n == 2 else {})


def _least_eigenvalue(omega: Array) -> float:
    """Of ΩΩᵀ."""
    return float(np.linalg.svd(omega, compute_uv=False)[-1] ** 2) if omega.shape[1] >= len(omega) else 0.0


def _line_failure(chances: Array, grams: Array) -> float:
    """The greatest chance, over unit vectors v of the plane, that ‖Ωᵀv‖ < 1.

    At angle θ, ‖Ωᵀv‖² − 1 is c + r·cos(2θ − φ). So the chance is constant between the zeros of these functions.
    """
    c = (grams[:, 0, 0] + grams[:, 1, 1]) / 2 - 1
    waves = (grams[:, 0, 0] - grams[:, 1, 1]) / 2 + 1j * grams[:, 0, 1]
    r, phi = np.abs(waves), np.angle(waves)
    half = np.arccos(np.clip(-c / np.where(r > 0, r, 1.0), -1, 1))
    zeros = np.sort(np.concatenate([phi - half, phi + half]) % (2 * np.pi))
    between = zeros + np.diff(zeros, append=zeros[0] + 2 * np.pi) / 2
    return float(((c + r * np.cos(between[:, None] - phi) < -1e-12) @ chances).max())
