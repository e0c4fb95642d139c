"""LaTeX: numbers with error bars as mathematics without the dollar signs, and any text."""

import re
from typing import Any

import numpy as np

from rhobar.errors import InputError
from rhobar.messages import concise, format_with_error
from rhobar.terminal import printable

_MOST_ENTRIES = 64**2
_SYMBOLS = {
    **{each: each for each in "<>|"},
    **{"\\": r"\backslash", "~": r"\sim", "±": r"\pm", "×": r"\times", "⊗": r"\otimes", "−": "-"},
    **{"→": r"\to", "√": r"\surd", "°": r"^\circ", "ρ": r"\rho", "χ": r"\chi", "σ": r"\sigma"},
    **{"ψ": r"\psi", "Ψ": r"\Psi", "φ": r"\phi", "Φ": r"\Phi", "Δ": r"\Delta", "µ": r"\mu"},
}
_ESCAPES = str.maketrans(
    {each: "\\" + each for each in "#$%&_{}"}
    | {each: f"${symbol}$" for each, symbol in _SYMBOLS.items()}
    | {"^": r"\^{}", "–": "--", '"': "''"}
)


def latex_text(text: str) -> str:
    """What typesets as this text, with no package."""
    return re.sub(r'(?<!\S)"', "``", printable(text)).translate(_ESCAPES)


def latex_of(mean: Any, std: Any) -> str:
    """A number as 0.95 \\pm 0.02, or an array whose entries read 0.95(2)."""
    if np.ndim(mean) == 0:
        return _entry(mean, std, compact=False)
    if mean.ndim > 2 or mean.size > _MOST_ENTRIES:
        raise InputError(
            f"latex: expected a number, a vector or a matrix of at most {_MOST_ENTRIES} entries, "
            f"got the shape {mean.shape}; pick a part by indexing it"
        )
    means, stds = np.atleast_2d(mean, std)
    rows = (
        " & ".join(_entry(*each, compact=True) for each in zip(*row, strict=True))
        for row in zip(means, stds, strict=True)
    )
    # Unlike pmatrix, an array needs no package and takes more than ten columns.
    start = r"\left(\begin{array}{" + "c" * means.shape[1] + "}"
    return "\n".join([start, " \\\\\n".join(rows), r"\end{array}\right)"])


def _entry(mean: complex, std: complex, compact: bool) -> str:
    real = _real(mean.real, std.real, compact)
    if not max(abs(mean.imag), std.imag) > 1e-14 * max(abs(mean.real), std.real):
        return real
    imaginary = _real(mean.imag, std.imag, compact)
    if not compact:
        return f"({real}) + ({imaginary})\\,i"
    sign = "-" if imaginary.startswith("-") else "+"
    return f"{real} {sign} {imaginary.removeprefix('-')}\\,i"


def _real(mean: float, std: float, compact: bool) -> str:
    value, error = format_with_error(mean, std).split(" ± ")
    value, _, power = value.partition("e")
    error = error.partition("e")[0]
    if not (np.isfinite(mean) and np.isfinite(std)):
        return rf"\mathrm{{{value}}}"
    if error == "0":
        text = value
    elif compact:
        text = concise(mean, std).partition("e")[0]
    else:
        text = rf"({value} \pm {error})" if power else rf"{value} \pm {error}"
    return rf"{text} \times 10^{{{int(power)}}}" if power else text
