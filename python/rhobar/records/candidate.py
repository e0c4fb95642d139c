"""One row of a diagnosis."""

from dataclasses import dataclass

from rhobar.array_types import ComplexArray


@dataclass(frozen=True, eq=False)
class Candidate:
    """One model's best fit.

    Attributes
    ----------
    name : str
    sizes : dict of float
        Of its imperfections, and "scatter" for any excess noise.
    slip : str
        What was undone in the table first, or "".
    deviance : float
    degrees_of_freedom : int
    fits : bool
        Whether noise explains what is left.
    evidence : float
        The natural logarithm of its Bayes factor against the first candidate.
    rho : (d, d) ndarray
        The state, or a process's Choi state.
    fidelity : float or None
        Of `rho` to the diagnosis's target.
    """

    name: str
    sizes: dict[str, float]
    slip: str
    deviance: float
    degrees_of_freedom: int
    fits: bool
    evidence: float
    rho: ComplexArray
    fidelity: float | None = None
