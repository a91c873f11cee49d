"""The error that users can mend themselves."""


class InputError(ValueError):
    """Bad input or configuration. The message names the file, the cause and the remedy."""
