"""The failures that parsi explains to the user, and their exit codes."""

EXIT_STOPPED = 75  # stopped early with a checkpoint; EX_TEMPFAIL of sysexits.h


class ParsiError(Exception):
    """A failure whose message names the cause and the remedy. Every rank raises it together."""

    exit_code = 1


class InputError(ParsiError):
    """Bad settings, files or installation."""

    exit_code = 2


class RunError(ParsiError):
    """The run failed on its way: a blow-up, a solve that did not converge, a full disk."""
