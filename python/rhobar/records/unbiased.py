"""An estimate that needs no prior."""

from dataclasses import dataclass
from statistics import NormalDist

from rhobar.arguments import probability_of
from rhobar.latex import latex_of
from rhobar.messages import format_with_error


@dataclass(frozen=True, repr=False)
class UnbiasedEstimate:
    """A number with its standard error. It prints as ``0.881 ± 0.006``.

    Attributes
    ----------
    mean : float
        Noise can take it past a bound. It is left there, so that averages stay unbiased.
    std : float
    bounds : (float, float)
        The least and the most that any state could give.
    """

    mean: float
    std: float
    bounds: tuple[float, float]

    def interval(self, probability: float = 0.9) -> tuple[float, float]:
        """The ends of a confidence interval, within `bounds`."""
        reach = -NormalDist().inv_cdf((1 - probability_of(probability)) / 2) * self.std
        least, most = self.bounds
        centre = min(max(self.mean, least), most)
        return max(centre - reach, least), min(centre + reach, most)

    def latex(self) -> str:
        r"""For LaTeX's mathematics, as ``0.881 \pm 0.006``."""
        return latex_of(self.mean, self.std)

    def __float__(self) -> float:
        return self.mean

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}} ± {self.std:{spec}}" if spec else repr(self)

    def __repr__(self) -> str:
        return format_with_error(self.mean, self.std)
