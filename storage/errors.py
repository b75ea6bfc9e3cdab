"""The errors that a user is meant to read. They are shown without a traceback."""


class TailwatchError(Exception):
    """A run could not finish. The last published results stand."""


class InputError(TailwatchError):
    """Bad usage, configuration or input file; nothing was changed.

    The message names the file, the line or key, the value and the remedy.
    """
