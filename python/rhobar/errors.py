"""What rhobar raises on bad input, and the warnings with which it voices doubts."""

from rhobar.messages import message_of


class InputError(ValueError):
    """The data or the options cannot be used. The message names the place and the cause."""

    @property
    def option(self) -> str | None:
        """The first option that the message names, such as ``"max_seconds"``."""
        return message_of(self).option


class RhobarWarning(UserWarning):
    """Base of every warning that rhobar issues."""


class ConvergenceWarning(RhobarWarning):
    """The sampler or the optimiser stopped before its result could be trusted."""


class FitWarning(RhobarWarning):
    """The counts miss the model by more than its noise allows."""


class PriorWarning(RhobarWarning):
    """The choice of prior moves the result by more than its error bar."""
