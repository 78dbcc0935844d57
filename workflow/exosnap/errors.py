"""The error and the warning that are meant for users' eyes."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file or key, the cause and the remedy."""


class ReductionWarning(UserWarning):
    """The reduction went ahead, but its result needs a second look."""
