"""What dunelab raises and warns."""


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the fix."""


class InputWarning(UserWarning):
    """Input that was read on an assumption which the user should check."""
