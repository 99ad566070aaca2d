"""What the package raises, and what it warns with."""


class Error(Exception):
    """The base of the exceptions here."""


class ProgramError(Error):
    """The rules have errors. It prints as the `datalog` command prints them."""


class DataError(Error, TypeError, ValueError):
    """A row, a table or a file does not fit its relation. Nothing has been added."""


class UnknownNameError(Error, KeyError):
    """The program has no input, output or query of that name."""

    def __str__(self) -> str:
        # A KeyError would put the whole message in quotes.
        return Exception.__str__(self)


class RunError(Error):
    """A term failed, or the data of an `acyclic` recursion have a cycle."""


class LimitError(RunError):
    """A run passed its timeout, or its cap on tuples or memory."""


class ProgramWarning(UserWarning):
    """Something in the rules is doubtful."""
