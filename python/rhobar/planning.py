"""`plan`: how much longer to count for a given error bar on a fidelity."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from rhobar.arguments import positive
from rhobar.errors import FitWarning, InputError
from rhobar.inference.forecast import LONGEST, Forecast, UnspannedError
from rhobar.messages import Message, listed, named
from rhobar.posterior import BasePosterior
from rhobar.posterior.base import mean_state, unbiased_overlap
from rhobar.posterior.doubts import DIAGNOSE, is_misfit
from rhobar.report.findings import corrections_in_force, term_titles
from rhobar.report.lines import columns, paragraphs
from rhobar.report.targets import chosen_target
from rhobar.targets import projector_of
from rhobar.terminal import for_stdout
from rhobar.threads import serial_blas

_MISFIT = (
    Message("the counts do not fit the model, so this plan promises too much; run ") + DIAGNOSE
)
_MOST_LISTED = 36
_NEGLIGIBLE, _CAUTIOUS = 0.02, 1.2


@dataclass(frozen=True, repr=False)
class Plan:
    """The result of `plan`. It prints as sentences and a table.

    Times are multiples of the time counted so far, and include it.

    Attributes
    ----------
    target : str
    error : float
        The error bar that was asked for.
    present_error : float
        That of the quoted fidelity today.
    floor : float
        The error bar that systematic errors leave, however long you count.
    factor : float
        How many times as long to count every setting. It is infinite if the goal is out of reach.
    best_factor : float
        The same for the total time, if that is shared as in `shares`.
    factors, shares : dict of float
        By setting, the multiple of its own time and its share of the total time. They are empty if
        the goal is out of reach.
    systematics : str
        What sets the floor, in words.
    cautious : bool
        Whether so few wrong outcomes were seen that less time may well do.
    """

    target: str
    error: float
    present_error: float
    floor: float
    factor: float
    best_factor: float
    factors: dict[str, float]
    shares: dict[str, float]
    systematics: str
    cautious: bool

    @property
    def reachable(self) -> bool:
        """Whether counting longer can reach the goal."""
        return math.isfinite(self.factor)

    def __repr__(self) -> str:
        return for_stdout("\n".join([*paragraphs([("", self._advice())], 0), *self._table()]))

    def _advice(self) -> str:
        text = f"The fidelity to {self.target} has an error bar of {self.present_error:.2g}. "
        if not self.reachable:
            text += f"An error bar of {self.error:.3g} is out of reach"
            if not self.floor:
                return f"{text}: it needs over {LONGEST:,.0f} times the counts."
            return (
                f"{text}: {self.systematics} would leave {self.floor:.2g} however long you "
                "counted. Improve or calibrate the apparatus first."
            )
        if self.factor < 0.95:
            text += (
                f"That is enough: {_multiple(self.factor)} of the time would give {self.error:.3g}."
            )
        elif self.factor < 1.05:
            text += f"That is about enough for {self.error:.3g}."
        else:
            text += f"For {self.error:.3g}, count {_multiple(self.factor)} times as long in all."
        if self.best_factor < 0.95 * self.factor:
            text += f" Sharing the time as below brings that down to {_multiple(self.best_factor)}."
        if self.cautious:
            text += " Hardly any wrong outcome has been seen yet, so less time may well do."
        if self.floor:
            text += f" However long you count, {self.systematics} will leave {self.floor:.2g}."
        return text + " More counts may reveal faults that these cannot show." * (self.factor > 1)

    def _table(self) -> list[str]:
        if not self.best_factor < 0.95 * self.factor:
            return []
        largest = sorted(self.shares, key=self.shares.__getitem__, reverse=True)[:_MOST_LISTED]
        rows = [["Setting", "Share of the time", "Times as long"]]
        rows += [
            [label, f"{share:.1%}", _multiple(self.factors[label])]
            for label, share in self.shares.items()
            if label in largest
        ]
        rest = len(self.shares) - len(largest)
        return ["", *columns(rows), *[f"{rest:,} more settings have smaller shares."] * bool(rest)]


def _multiple(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def plan(post: BasePosterior, target: object = None, *, error: float) -> Plan:
    """How much longer to count for an error bar on a fidelity, and how to share the time.

    The error bar is that of the quoted fidelity.
    The plan takes the state, the source and the apparatus to stay as they are. The posterior's
    imperfections, excess noise and calibration errors do not shrink with time.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
    target : optional
        A pure state, or a gate. By default the nearest named one.
    error : float
        The standard deviation that you want.

    Raises
    ------
    InputError
        If the target is mixed, or the measurements do not span it.

    Warns
    -----
    FitWarning
        If the counts do not fit the model.
    """
    found = plan_quietly(post, target, error)
    if is_misfit(post.fit, post.causes):
        warnings.warn(FitWarning(_MISFIT), stacklevel=2)
    return found


def checked_goal(error: object) -> float:
    return positive("error", error, most=1)


@serial_blas()
def plan_quietly(post: BasePosterior, target: object, error: float) -> Plan:
    if not isinstance(post, BasePosterior):
        raise InputError(f"post: expected the result of rhobar.estimate, got {type(post).__name__}")
    goal, chosen = checked_goal(error), chosen_target(post, target)
    if chosen is None:
        raise InputError(named("target") + ": no named target is near this result, so give one")
    present = unbiased_overlap(post, chosen.state).std
    forecast = Forecast(post._quoter, mean_state(post), projector_of(chosen.state))
    seconds = np.bincount(forecast.setting_of_row, post.data.time).astype(np.float64)
    even, longer, systematics = math.inf, None, _systematics(post)
    try:
        limit = forecast.budget(forecast.evenly(LONGEST))
        if limit.error(forecast.evenly(LONGEST)) < goal:
            even = forecast.even_factor(goal, limit)
            longer = forecast.best_sharing(goal, even, seconds)
        if goal >= present and even > 1:
            even, longer = 1.0, forecast.evenly(1.0)
        expected = forecast.budget(forecast.evenly(1)).error(forecast.evenly(1))
    except UnspannedError:
        raise InputError(
            "the counts are too few for a plan; take some in every setting first"
        ) from None
    labels, factors, shares, best = _labels(post, forecast), {}, {}, math.inf
    if longer is not None:
        best = float(longer @ seconds / seconds.sum())
        factors = dict(zip(labels, longer.tolist(), strict=True))
        shares = dict(zip(labels, (longer * seconds / (longer @ seconds)).tolist(), strict=True))
    floor = math.sqrt(limit.systematic)
    if not systematics or floor < _NEGLIGIBLE * min(goal, present):
        floor, systematics = 0.0, ""
    is_cautious = even > 1 and expected > _CAUTIOUS * present
    return Plan(
        chosen.label, goal, present, floor, even, best, factors, shares, systematics, is_cautious
    )


def _labels(post: BasePosterior, forecast: Forecast) -> list[str]:
    labels = [post.data.labels[row] for row in forecast.first_rows]
    if len(set(labels)) == len(labels):
        return labels
    return [f"{a} (row {row + 1})" for a, row in zip(labels, forecast.first_rows, strict=True)]


def _systematics(post: BasePosterior) -> str:
    stated = corrections_in_force(post).keys() & {"angle_error", "retardance_error"}
    data, options = post.data, post.options
    causes = {
        **dict.fromkeys(term_titles(post), True),
        "excess noise": post.scatter is not None,
        "the plates' errors": bool(stated),
        "the calibration of the efficiencies": options.efficiency_errors is not None,
        "the calibration of the readout": data.crosstalk_shots is not None,
        "the noise of the Dark row": post.dark_rates is not None,
    }
    return listed([cause for cause, applies in causes.items() if applies])
