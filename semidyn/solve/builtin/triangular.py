"""Triangular solves by matrix products: importing SciPy's takes longer than a small job."""

import numpy as np

from semidyn.core.arrays import FloatArray

_SMALL = 48


def solve_factored(lower: FloatArray, right_side: FloatArray) -> FloatArray:
    """Solve `lower @ lower.T @ x = right_side`."""
    solution = right_side.copy()
    blocks = [slice(start, start + _SMALL) for start in range(0, len(lower), _SMALL)]
    for block in blocks:
        solution[block] -= lower[block, : block.start] @ solution[: block.start]
        solution[block] = np.linalg.solve(lower[block, block], solution[block])
    for block in reversed(blocks):
        solution[block] = np.linalg.solve(lower[block, block].T, solution[block])
        solution[: block.start] -= solution[block] @ lower[block, : block.start]
    return solution


def invert_lower(lower: FloatArray) -> FloatArray:
    if len(lower) <= _SMALL:
        return np.tril(np.linalg.inv(lower)).astype(np.float64)
    half = len(lower) // 2
    inverse = np.zeros_like(lower)
    inverse[:half, :half] = invert_lower(lower[:half, :half])
    inverse[half:, half:] = invert_lower(lower[half:, half:])
    inverse[half:, :half] = -inverse[half:, half:] @ (lower[half:, :half] @ inverse[:half, :half])
    return inverse
