"""Which fidelity to quote: the posterior's where the unbiased estimate bears it out."""

from typing import NamedTuple

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.experiment.process import subject_of
from rhobar.measures import channels
from rhobar.messages import format_with_error
from rhobar.posterior import BasePosterior, ProcessPosterior, Quantity
from rhobar.posterior.base import unbiased_overlap
from rhobar.posterior.doubts import is_misfit
from rhobar.posterior.process import averaged
from rhobar.records.unbiased import UnbiasedEstimate
from rhobar.targets import is_pure

# Both in units of the unbiased error bar.
_LARGEST_GAP = 0.3
_NARROWEST, _WIDEST = 0.85, 1.3


class Quote(NamedTuple):
    """`unbiased` is None where there is no such estimate. `reason` is a whole sentence."""

    value: Quantity | UnbiasedEstimate
    unbiased: UnbiasedEstimate | None
    reason: str
    name: str = "fidelity"
    average: Quantity | UnbiasedEstimate | None = None  # the gate fidelity that goes with `value`
    to: str = ""

    @property
    def kind(self) -> str:
        return "unbiased" if self.value is self.unbiased else "posterior"

    @property
    def place(self) -> int:
        """Of the unbiased estimate among the measures: below the posterior's own F and √F."""
        return 2 if self.name == "fidelity" else 1

    @property
    def headline(self) -> str:
        also = f", or the average gate fidelity {self.average}" * (self.average is not None)
        return f"Quote the {self.kind} {self.name}{self.to}, F = {self.value}{also}."


def interval_text(value: Quantity | UnbiasedEstimate) -> str:
    """The 90% interval, to the precision of the error bar."""
    ends = (format_with_error(end, value.std).partition(" ")[0] for end in value.interval(0.9))
    return " to ".join(ends)


def quote(post: BasePosterior, state: ComplexArray, own: Quantity) -> Quote:
    """`own` is the posterior's fidelity to the state, which for a process is a Choi state."""
    found = _quote(post, state, own)
    if not isinstance(post, ProcessPosterior):
        return found
    average, value, d = None, found.value, post.data.dimension
    if channels.is_unitary(state):
        average = (
            averaged(value, d)
            if isinstance(value, UnbiasedEstimate)
            else Quantity(channels.average_fidelity(value.draws, d))
        )
    reason = (
        found.reason
        + " It includes any errors of preparation and measurement that the model lacks."
    )
    return found._replace(name="process fidelity", average=average, reason=reason)


def _quote(post: BasePosterior, state: ComplexArray, own: Quantity) -> Quote:
    if not is_pure(state):
        return Quote(own, None, "A mixed target has no unbiased estimate to check it with.")
    try:
        unbiased = unbiased_overlap(post, state)
    except InputError:
        return Quote(own, None, "It rests on the prior: the measurements do not span the target.")
    caveat = " The misfit makes both error bars too small." * is_misfit(post.fit, post.causes)
    gap, width = (own.mean - unbiased.mean) / unbiased.std, own.std / unbiased.std
    if abs(gap) > _LARGEST_GAP:
        side = "above" if gap > 0 else "below"
        reason = f"It needs no prior. The posterior lies {abs(gap):.1f} error bars {side} it."
    elif not _NARROWEST <= width <= _WIDEST:
        reason = f"It needs no prior. The posterior's error bar is {width:.2f} times as wide."
    else:
        return Quote(own, unbiased, "An estimate that needs no prior agrees with it." + caveat)
    if not 0 <= round(unbiased.mean, 12) <= 1:
        ends = interval_text(unbiased)
        reason += (
            f" No {subject_of(post.data)} has this fidelity, so give its 90% interval too: {ends}."
        )
    return Quote(unbiased, unbiased, reason + caveat)
