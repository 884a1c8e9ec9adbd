"""What the two calibration scripts share: precise averages over runs, and the cells of their tables."""

import time

import numpy as np


def controlled_mean(by_run: np.ndarray, controls: np.ndarray) -> tuple[float, float]:
    """A mean and its standard error, rid of the luck shown by (runs, k) controls whose true means are 0."""
    design = np.column_stack([np.ones(len(by_run)), controls])
    solver = np.linalg.pinv(design)
    left = by_run - design @ (solver @ by_run)
    return solver[0] @ by_run, np.sqrt(left @ left / (len(left) - len(solver)) * (solver[0] @ solver[0]))


def cells(bias: float, ratio: float, ratio_error: float, coverage: float, coverage_error: float) -> list[str]:
    return [
        f"{bias:+.2f}",
        _judged(ratio, ratio_error, 1, 0.1, 2),
        _judged(coverage, coverage_error, 95, 2, 1),
    ]


def footer() -> str:
    minutes = time.process_time() / 60
    return f"Misses are in bold, or in italics if they may be chance. {minutes:.1f} processor minutes."


def _judged(value: float, error: float, target: float, allowed: float, digits: int) -> str:
    """A miss is in bold, or in italics if it is within two standard errors of the target."""
    excess = round(abs(round(value, digits) - target) - allowed, digits)
    mark = "" if excess <= 0 else "**" if excess > 2 * error else "*"
    return f"{mark}{value:.{digits}f}{mark} ±{error:.{digits}f}"
