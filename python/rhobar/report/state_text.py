"""The mean state, or a process's matrix, as lines of text."""

import math

import numpy as np

from rhobar.messages import concise
from rhobar.posterior import BasePosterior, Quantity
from rhobar.posterior.shown import Shown, shown
from rhobar.report.lines import columns

_LARGEST_MATRIX = 4
_LISTED_ENTRIES = 12


def state_lines(post: BasePosterior, room: float = math.inf) -> list[str]:
    """With too little room, the real and imaginary parts stand side by side."""
    matrix = shown(post)
    matrix = matrix._replace(title=f"{matrix.title} under the {post.options.prior} prior")
    if len(matrix.labels) > _LARGEST_MATRIX:
        return _largest_entries(matrix)
    stacked = _stacked(matrix)
    return stacked if len(stacked) <= room else _side_by_side(matrix)


def _side_by_side(matrix: Shown) -> list[str]:
    labels, mean, std = matrix.labels, matrix.values.mean, matrix.values.std
    rows = [[f"Re {matrix.symbol}", *labels, f"Im {matrix.symbol}", *labels[1:]]]
    for i, label in enumerate(labels):
        real = [concise(mean[i, j].real, std[i, j].real) * (j >= i) for j in range(len(labels))]
        imag = [concise(mean[i, j].imag, std[i, j].imag) * (j > i) for j in range(1, len(labels))]
        rows.append([label, *real, label * any(imag), *imag])
    title = f"{matrix.title}, with one standard deviation in the last digits"
    return [title, *columns(rows, str.rjust, gap=1)]


def _stacked(matrix: Shown) -> list[str]:
    labels, rho, parts = (
        matrix.labels,
        matrix.values,
        (f"Re {matrix.symbol}", f"Im {matrix.symbol}"),
    )
    errors = np.stack([rho.std.real, rho.std.imag])
    # One precision keeps the columns aligned; it is that of the smallest error bar.
    decimals = -math.floor(math.log10(errors[errors > 1e-14].min(initial=0.1) / 2.95))

    def cell(mean: float, std: float) -> str:
        return f"{round(mean, decimals) + 0.0:.{decimals}f} ± {std:.{decimals}f}"

    rows = []
    for title, means, stds in zip(parts, (rho.mean.real, rho.mean.imag), errors, strict=True):
        rows.append([title, *labels])
        for i, label in enumerate(labels):
            rows.append([label, *map(cell, means[i], stds[i])])
            if title == parts[1]:
                rows[-1][i + 1] = "0"
    return [f"{matrix.title} ± one standard deviation", *columns(rows, str.rjust)]


def _largest_entries(matrix: Shown) -> list[str]:
    labels = matrix.labels
    upper = np.triu_indices(len(labels))
    largest = np.argsort(-np.abs(matrix.values.mean[upper]), kind="stable")[:_LISTED_ENTRIES]
    rows = [["Row", "Column", f"Re {matrix.symbol}", f"Im {matrix.symbol}"]]
    for i, j in np.transpose(upper)[largest]:
        entry = matrix.values.draws[:, :, i, j]
        imaginary = "0" if i == j else str(Quantity(entry.imag))
        rows.append([labels[i], labels[j], str(Quantity(entry.real)), imaginary])
    title = f"{matrix.title} ± one standard deviation: the largest entries"
    return [title, *columns(rows, str.rjust)]
