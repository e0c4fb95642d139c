"""Formulas of Williams and Lougovski, transcribed as they are printed."""

import numpy as np


def log_likelihood(p, efficiencies, coincidences, singles, *, pair_power=1, pairs=None):
    """One basis of two photons: section 4.1, with b₁ to the power B₁ where it prints B₀.

    The last axes of `p` and `efficiencies` run p00, p01, p10, p11 and a0, a1, b0, b1. A
    `pair_power` of 1 is the paper's flat prior on the pair number, and 0 the prior 1/N.
    """
    p00, p01, p10, p11 = np.moveaxis(p, -1, 0)
    a0, a1, b0, b1 = np.moveaxis(efficiencies, -1, 0)
    c00, c01, c10, c11 = coincidences
    A0, A1, B0, B1 = singles
    powers = [
        *[(a0, A0), (a1, A1), (b0, B0), (b1, B1), (p00, c00), (p01, c01), (p10, c10), (p11, c11)],
        (p00 * (1 - b0) + p01 * (1 - b1), A0 - c00 - c01),
        (p10 * (1 - b0) + p11 * (1 - b1), A1 - c10 - c11),
        (p00 * (1 - a0) + p10 * (1 - a1), B0 - c00 - c10),
        (p01 * (1 - a0) + p11 * (1 - a1), B1 - c01 - c11),
    ]
    lost = both_lost(p, efficiencies)
    seen = sum(singles) - sum(coincidences)
    powers.append((1 - lost, -seen - pair_power) if pairs is None else (lost, pairs - seen))
    return sum(power * np.log(base) for base, power in powers)


def both_lost(p, efficiencies):
    """The paper's g(α)."""
    p00, p01, p10, p11 = np.moveaxis(p, -1, 0)
    a0, a1, b0, b1 = 1 - np.moveaxis(efficiencies, -1, 0)
    return p00 * a0 * b0 + p01 * a0 * b1 + p10 * a1 * b0 + p11 * a1 * b1


def two_qubit_factor(angles):
    """The ten entries of L(τ) in section 4.3."""
    u1, u2, u3, t21, t31, t32, t41, t42, t43 = angles[:9]
    e21, e31, e32, e41, e42, e43 = np.exp(1j * angles[9:])
    sin, cos = np.sin, np.cos
    factor = np.zeros((4, 4), dtype=complex)
    factor[0, 0] = cos(u1)
    factor[1, 0] = sin(u1) * cos(u2) * cos(t21) * e21
    factor[1, 1] = sin(u1) * cos(u2) * sin(t21)
    factor[2, 0] = sin(u1) * sin(u2) * cos(u3) * cos(t31) * e31
    factor[2, 1] = sin(u1) * sin(u2) * cos(u3) * sin(t31) * cos(t32) * e32
    factor[2, 2] = sin(u1) * sin(u2) * cos(u3) * sin(t31) * sin(t32)
    factor[3, 0] = sin(u1) * sin(u2) * sin(u3) * cos(t41) * e41
    factor[3, 1] = sin(u1) * sin(u2) * sin(u3) * sin(t41) * cos(t42) * e42
    factor[3, 2] = sin(u1) * sin(u2) * sin(u3) * sin(t41) * sin(t42) * cos(t43) * e43
    factor[3, 3] = sin(u1) * sin(u2) * sin(u3) * sin(t41) * sin(t42) * sin(t43)
    return factor


def two_qubit_state(angles):
    factor = two_qubit_factor(angles)
    return factor @ factor.conj().T
