"""Normal and gamma laws of demand, with the loss functions that the (R, Q) formulas need."""

from typing import Any, NamedTuple

import numpy as np


class Tails(NamedTuple):
    """Of a demand D at levels x."""

    chance: Any  # P(D > x)
    loss: Any  # E(D − x)⁺
    second_loss: Any  # ½ E((D − x)⁺)², the integral of the loss from x up


def tails(kind: str, mean: Any, variance: Any, level: Any) -> Tails:
    """For a "normal" or "gamma" law; a variance of 0 is a constant. Arguments broadcast."""
    gap, varies = mean - level, variance > 0
    chance, edge = (_normal if kind == "normal" else _gamma)(
        np.where(varies, mean, 1.0), np.where(varies, variance, 1.0), level
    )
    chance, edge = np.where(varies, chance, gap > 0), edge * varies
    # For both laws E(D − mean; D > x) is a multiple of the density at x, here called the edge.
    skew = variance / np.where(varies, mean, 1.0) if kind == "gamma" else 0
    second = ((gap**2 + variance) * chance + (gap + skew) * edge) / 2
    return Tails(chance, gap * chance + edge, second)


def _normal(mean: Any, variance: Any, level: Any) -> tuple[Any, Any]:
    from scipy.special import ndtr

    score = (level - mean) / np.sqrt(variance)
    return ndtr(-score), np.sqrt(variance / (2 * np.pi)) * np.exp(-(score**2) / 2)


def _gamma(mean: Any, variance: Any, level: Any) -> tuple[Any, Any]:
    from scipy.special import gammaincc

    shape, scaled = mean**2 / variance, np.maximum(level, 0) * mean / variance
    chance = gammaincc(shape, scaled)
    return chance, mean * (gammaincc(shape + 1, scaled) - chance)
