"""What the package raises and warns with. A message names an option in backticks, as Python spells it."""


class Error(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(Error, ValueError):
    """The data or the options cannot be used as given."""


class SetupError(Error, RuntimeError):
    """Something outside the data is missing or has failed: a program, a service, the disk."""


class JudgeWarning(UserWarning):
    """A reason to doubt a result. The same text is in `Result.warnings`."""


class PluginWarning(UserWarning):
    """A plugin is broken or misspelt, and was skipped."""
