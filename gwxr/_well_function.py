"""The numerical evaluation of Hantush's well function."""

import numpy as np


def leaky(u: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Return W(u, ρ) for two float arrays of one shape."""
    from scipy.special import exp1, k0

    # W(u) + W(ρ²/4u) = 2 K0(ρ), so only the side beyond the integrand's peak is needed.
    mirrored = rho**2 / (4 * u)
    large, small = np.maximum(u, mirrored), np.minimum(u, mirrored)
    tail = np.where(np.isnan(large), np.nan, 0.0)
    for method, part in (_by_series, large < 1), (_by_quadrature, (large >= 1) & (large < 750)):
        tail[part] = method(large[part], small[part])
    return np.where(rho == 0, exp1(u), np.where(u >= mirrored, tail, 2 * k0(rho) - tail))


def _by_series(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Sum W = Σ (−v)ⁿ/n! Eₙ₊₁(u) for v <= u < 1, where the recurrence of Eₙ is stable."""
    from scipy.special import exp1

    decay, factor = np.exp(-u), np.ones_like(u)
    total = integral = exp1(u)
    for n in range(1, 18):
        integral, factor = (decay - u * integral) / n, -factor * v / n
        total = total + factor * integral
    return total


def _by_quadrature(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Integrate W = ∫ exp(−u eˢ − v e⁻ˢ) ds from 0 until the integrand has lost 16 digits."""
    level = u + v + 37
    half = np.log((level + np.sqrt(level**2 - 4 * u * v)) / (2 * u)) / 2
    total = np.zeros_like(u)
    for node, weight in zip(*np.polynomial.legendre.leggauss(32), strict=True):
        growth = np.exp(half * (node + 1))
        total += weight * np.exp(-u * growth - v / growth)
    return half * total
