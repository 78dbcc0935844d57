"""The error and the warning that are meant for users' eyes."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the file or key, the cause and the remedy."""


class ReductionWarning(UserWarning):
    """The reduction went ahead, but its result needs a second look."""


@contextmanager
def located(place: str, unless_named: bool = False) -> Iterator[None]:
    """Put the name of a file or key before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        if unless_named and place in str(error):
            raise
        raise InputError(f"{place}: {error}") from None
