"""The paper's estimate for one basis (its sections 4.1 and 4.2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhobar.errors import InputError
from rhobar.estimation import estimate
from rhobar.experiment import Experiment
from rhobar.messages import named
from rhobar.posterior import Quantity
from rhobar.records.verdicts import Diagnostics


@dataclass(frozen=True, eq=False)
class SingleBasis:
    """The result of `single_basis`.

    Attributes
    ----------
    probabilities : Quantity
        p00, p01, p10, p11.
    efficiencies : Quantity
        a0, a1, b0, b1.
    pairs : Quantity
        The number of pairs emitted.
    diagnostics : Diagnostics
    """

    probabilities: Quantity
    efficiencies: Quantity
    pairs: Quantity
    diagnostics: Diagnostics


def single_basis(
    coincidences: ArrayLike, singles: ArrayLike, *, pairs: int | None = None, **options: Any
) -> SingleBasis:
    """Infer two photons' four joint probabilities and four efficiencies from a single basis.

    The priors are the paper's: flat in the probabilities, the efficiencies and the pair number.

    Parameters
    ----------
    coincidences : array_like
        c00, c01, c10, c11.
    singles : array_like
        A0, A1, B0, B1.
    pairs : int, optional
        The number of pairs emitted, if it is known.
    **options
        The sampling options of `estimate`, such as `seed` and `ess`.
    """
    for name in sorted({"efficiencies", "efficiency_errors", "use_singles"} & set(options)):
        raise InputError(
            named(name) + ": single_basis always infers the efficiencies; use estimate"
        )
    data = Experiment.from_counts({"ZZ": coincidences}, singles={"ZZ": singles}, pairs=pairs)
    defaults: dict[str, Any] = {"prior": "flat-diagonal", "pair_prior": "flat", "checks": False}
    defaults["imperfections"] = "none"
    post = estimate(data, efficiencies="shared", **(defaults | options))
    assert post.efficiencies is not None
    return SingleBasis(
        probabilities=post.rho[np.diag_indices(4)].real,
        efficiencies=post.efficiencies[0],
        pairs=post.pairs[0],
        diagnostics=post.diagnostics,
    )
