"""Datalog with greedy choice, queries and proofs. Start at `Program`."""

from datalog_rs._native import Explanation, Input, Model, Output, Program, __version__
from datalog_rs.errors import DataError, Error, LimitError, ProgramError, ProgramWarning, RunError, UnknownNameError

__all__ = [
    "DataError",
    "Error",
    "Explanation",
    "Input",
    "LimitError",
    "Model",
    "Output",
    "Program",
    "ProgramError",
    "ProgramWarning",
    "RunError",
    "UnknownNameError",
    "__version__",
]
