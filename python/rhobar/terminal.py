"""Makes text safe to show: no control characters, and only what an encoding can hold."""

import sys

_SPELT_OUT = {
    "±": "+/-",
    "×": "x",
    "⊗": "(x)",
    "→": "->",
    "−": "-",
    "√": "sqrt ",
    "ρ": "rho",
    "χ": "chi",
    "σ": " sigma",
    "Δ": "Delta ",
    "ψ": "psi",
    "Ψ": "Psi",
    "φ": "phi",
    "Φ": "Phi",
    "–": "-",
    "°": " deg",
}


def printable(text: str) -> str:
    """One line that cannot steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def encodable(text: str, encoding: str) -> str:
    """Spell out the symbols that `encoding` lacks, and escape any other such character."""
    for symbol, spelling in _SPELT_OUT.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def for_stdout(text: str) -> str:
    """What ``print`` can write. On Windows, redirected output has an encoding with no Greek."""
    encoding = getattr(sys.stdout, "encoding", None)
    try:
        return encodable(text, encoding) if isinstance(encoding, str) else text
    except LookupError:
        return text
