"""Linear inversion: the matrix whose Born probabilities fit the frequencies in least squares."""

from rhobar.inversion.linear import LinearInversion, linear_inversion

__all__ = ["LinearInversion", "linear_inversion"]
