"""Each method as the lines of Python that the advice prints. Those very lines are what is checked and timed."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from resketch.sketches import Sketch

_NUMPY = "import numpy as np"


@dataclass(frozen=True)
class Recipe:
    """Its lines take A, and perhaps b. They leave x, or U, s and Vt. No text of the user's is ever among them."""

    name: str
    imports: tuple[str, ...]
    lines: tuple[str, ...]

    def bound(self, data: Mapping[str, Any]) -> Callable[[], dict[str, Any]]:
        """A run of it on this data, which returns its variables. The imports are done at once."""
        exec("\n".join(self.imports), names := dict(data))
        return functools.partial(_run, compile("\n".join(self.lines), self.name, "exec"), names)


def _run(code: Any, names: dict[str, Any]) -> dict[str, Any]:
    exec(code, variables := dict(names))
    return variables


def _gram(product: str, sparse: bool) -> str:
    return f"({product}).toarray()" if sparse else product


def normal_equations(sparse: bool, full_rank: bool) -> Recipe:
    gram = _gram("A.T @ A", sparse)
    if full_rank:
        imports = ("from scipy.linalg import cho_factor, cho_solve",)
        return Recipe("the normal equations by Cholesky", imports, (f"x = cho_solve(cho_factor({gram}), A.T @ b)",))
    line = f"x = np.linalg.lstsq({gram}, A.T @ b, rcond=1e-13)[0]"
    return Recipe("the normal equations by a pseudoinverse", (_NUMPY,), (line,))


LSMR = Recipe(
    "scipy's LSMR",
    ("from scipy.sparse.linalg import lsmr",),
    ("x = lsmr(A, b, atol=1e-10, btol=1e-10, maxiter=60)[0]",),
)
LSTSQ = Recipe("numpy's lstsq", (_NUMPY,), ("x = np.linalg.lstsq(A, b)[0]",))
QR = Recipe("a QR factorisation", ("from resketch.fitting import least_squares",), ("x = least_squares(A, b)",))


def _sketched(function: str, sketch: Sketch, rows: str, k: int, last: str) -> Recipe:
    law = type(sketch).__name__
    imports = (_NUMPY, f"from resketch.fitting import {function}", f"from resketch.sketches import {law}")
    return Recipe(function, imports, (f"omega = {law}().draw({rows}, {k}, np.random.default_rng())", last))


def sketched_solve(function: str, sketch: Sketch, k: int) -> Recipe:
    return _sketched(function, sketch, "len(b)", k, f"x = {function}(A, b, omega)")


def sketched_svd(sketch: Sketch, rank: int, k: int, powers: int) -> Recipe:
    last = f"U, s, Vt = randomized_svd(A, {rank}, omega, power_iterations={powers})"
    return _sketched("randomized_svd", sketch, "A.shape[1]", k, last)


def gram_svd(rank: int, shape: tuple[int, int], sparse: bool) -> Recipe:
    side, is_tall = min(shape), shape[0] >= shape[1]
    gram = _gram("A.T @ A" if is_tall else "A @ A.T", sparse)
    lines = (
        f"W = eigh({gram}, subset_by_index=[{side - rank}, {side - 1}])[1]",
        f"U, s, Vt = np.linalg.svd({'A @ W' if is_tall else 'W.T @ A'}, full_matrices=False)",
        "Vt = Vt @ W.T" if is_tall else "U = W @ U",
    )
    return Recipe("the Gram matrix's leading eigenvectors", (_NUMPY, "from scipy.linalg import eigh"), lines)


def lanczos_svd(rank: int, solver: str) -> Recipe:
    lines = (
        f'U, s, Vt = svds(A, {rank}, tol=1e-6, solver="{solver}")',
        "U, s, Vt = U[:, (order := (-s).argsort())], s[order], Vt[order]",
    )
    return Recipe(f"scipy's svds by {solver.upper()}", ("from scipy.sparse.linalg import svds",), lines)


def full_svd(rank: int, sparse: bool) -> Recipe:
    first = f"U, s, Vt = np.linalg.svd(A{'.toarray()' * sparse}, full_matrices=False)"
    return Recipe("numpy's full SVD", (_NUMPY,), (first, f"U, s, Vt = U[:, :{rank}], s[:{rank}], Vt[:{rank}]"))


def library_svd(rank: int) -> Recipe:
    imports = ("from sklearn.utils.extmath import randomized_svd",)
    return Recipe("scikit-learn's defaults", imports, (f"U, s, Vt = randomized_svd(A, {rank}, random_state=None)",))
