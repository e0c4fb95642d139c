"""What rhobar raises on bad input, and the warnings with which it voices doubts."""

from rhobar.messages import message_of


class InputError(ValueError):
    """The data or the options cannot be used. The message names the place and the cause."""

    _is_ambiguous = False

    @property
    def option(self) -> str | None:
        """The first option that the message names, such as ``"max_seconds"``."""
        return message_of(self).option


class OtherKindError(InputError):
    """The counts are those of a process where a state's were wanted, or the other way round."""


class UnmeasuredError(InputError):
    """The settings do not determine a measure."""


def ambiguous(message: str, kind: type[InputError] = InputError) -> InputError:
    """For input that holds counts, if only an option said how to read them."""
    error = kind(message)
    error._is_ambiguous = True
    return error


def is_ambiguous(error: InputError) -> bool:
    return error._is_ambiguous


def reworded(error: InputError, message: str) -> InputError:
    return ambiguous(message, type(error)) if is_ambiguous(error) else type(error)(message)


class RhobarWarning(UserWarning):
    """Base of every warning that rhobar issues."""


class InputWarning(RhobarWarning):
    """The input was read, but something in it may have been meant otherwise."""


class ConvergenceWarning(RhobarWarning):
    """The sampler or the optimiser stopped before its result could be trusted."""


class FitWarning(RhobarWarning):
    """The counts miss the model by more than its noise allows."""


class PriorWarning(RhobarWarning):
    """The choice of prior moves the result by more than its error bar."""
