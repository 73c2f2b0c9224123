"""The least that a trial could cost: its random numbers, its transform and its factorisation, and nothing else.

Each function gives the work of `count` trials, in as few calls as numpy allows.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.sparse
from numpy.random import SFC64, Generator

Floor = Callable[[int], object]
RNG = Generator(SFC64(0))


def _factorise(stack: np.ndarray) -> None:
    for gram in stack.swapaxes(1, 2) @ stack:
        scipy.linalg.lapack.dpotrf(gram.T)


def least_squares(sketch: str, n: int, m: int, k: int) -> Floor:
    U, zeta = RNG.standard_normal((n, m)), 4 if sketch == "sparse_stack" else 1
    places = RNG.integers(k, size=n * zeta), np.arange(0, n * zeta + 1, zeta)
    omega, rows = scipy.sparse.csc_array((np.ones(n * zeta), *places), shape=(k, n)), np.ascontiguousarray(U.T)
    sketched = RNG.standard_normal((16, k, m))

    def work(count: int) -> None:
        for _ in range(count // 16):
            if sketch == "gaussian":
                RNG.standard_normal((16, k, m))
            else:
                RNG.random((16, 2, n * zeta))
                for _ in range(16):
                    scipy.fft.idct(rows, norm="ortho") if sketch == "srtt" else omega @ U
            _factorise(sketched)

    return work


def tiny(sketch: str, numbers: int) -> Floor:
    """So many numbers a trial, and two inner products of them."""

    def work(count: int) -> None:
        for _ in range(count // 4096):
            drawn = RNG.random((4096, numbers)) if sketch == "ternary" else RNG.standard_normal((4096, numbers))
            for _ in range(2):
                np.einsum("tk,tk->t", drawn, drawn)

    return work


def range_finder(q: int, k: int) -> Floor:
    def work(count: int) -> None:
        for _ in range(count // 32):
            _factorise(Y := RNG.standard_normal((32, q, k)))
            Y.swapaxes(1, 2) @ Y

    return work


def bidirectional(p: int, rank: int, sizes: list[int], width: int) -> Floor:
    """One R; and for each n1 one W with its product, and one QR."""
    X = RNG.standard_normal((rank + 1, p))

    def work(count: int) -> None:
        for _ in range(count):
            np.linalg.qr(Z := X @ RNG.standard_normal((p, width)), mode="r")
            for n1 in sizes:
                G = RNG.standard_normal((n1, rank + 1))
                np.linalg.qr((np.linalg.cholesky(G.T @ G).T if n1 > 2 * rank else G) @ Z, mode="r")

    return work
