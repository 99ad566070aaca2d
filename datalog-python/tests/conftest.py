import datalog_rs
import pytest


@pytest.fixture
def paths():
    return datalog_rs.Program("""
        .decl edge(source: number, target: number)
        .input edge
        .output path
        path(x, y) :- edge(x, y).
        path(x, z) :- path(x, y), edge(y, z).
        .query reaches(x) ?- path(x, y).
        .query would_reach(x, y) given edge ?- path(x, y).
    """)


@pytest.fixture
def copy():
    """Makes a program whose output `out` is its input `value`, which has one column of the given type."""
    return lambda kind: datalog_rs.Program(f".decl value(v: {kind}) .input value .output out out(v) :- value(v).")
