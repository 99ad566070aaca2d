import math

import datalog_rs
import pytest


def test_a_model_outlives_edits(paths):
    paths["edge"].extend((n, n + 1) for n in range(2))
    before = paths.run()
    assert paths["edge"].remove((0, 1))
    assert not paths["edge"].remove((0, 1))
    assert sorted(before["path"]) == [(0, 1), (0, 2), (1, 2)]
    assert list(paths.run()["path"]) == list(paths["edge"]) == [(1, 2)]


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("number", -(2**63)),
        ("u64", 2**64 - 1),
        ("u128", 2**128 - 1),
        ("float", -math.inf),
        ("bool", True),
        ("symbol", 'a\t"é"\n😀'),
    ],
)
def test_a_value_comes_back_as_it_went_in(copy, kind, value):
    program = copy(kind)
    program["value"].insert(value)
    [(found,)] = program.run()["out"]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize("wrong", [None, "2", 2.5, 2**63, b"2"])
def test_a_wrong_value_names_its_row_and_column_and_adds_nothing(paths, wrong):
    with pytest.raises(datalog_rs.DataError, match="row 1: column `target` of `edge`"):
        paths["edge"].extend([(1, 2), (1, wrong)])
    assert len(paths["edge"]) == 0


def test_queries_take_arguments_and_rows_for_one_call(paths):
    paths["edge"].extend([(1, 2), (2, 3)])
    assert sorted(paths.query("reaches", 1)) == [(2,), (3,)]
    assert paths.query("would_reach", 1, 4, given={"edge": [(3, 4)]})
    assert not paths.query("would_reach", 1, 4)


def test_why_proves_and_refutes(paths):
    paths["edge"].extend([(1, 2), (2, 3)])
    proof = paths.why("path", 1, 3)
    assert proof and "edge(2, 3)" in str(proof)
    assert not paths.why("path", 3, 1)


def test_saved_rows_load_again(paths, tmp_path):
    paths["edge"].insert((1, 2))
    paths["edge"].save(tmp_path / "edge.facts")
    paths["edge"].clear()
    paths["edge"].load(tmp_path / "edge.facts")
    assert list(paths["edge"]) == [(1, 2)]


def test_an_unknown_name_lists_the_known_ones(paths):
    with pytest.raises(KeyError, match="edge"):
        paths["egde"]
    with pytest.raises(datalog_rs.UnknownNameError, match="reaches"):
        paths.query("reach", 1)


def test_errors_in_rules_print_as_the_command_prints_them():
    with pytest.raises(datalog_rs.ProgramError, match=r"(?s)error: unknown relation `b`.*policy:1:9"):
        datalog_rs.Program("a(x) :- b(x). .output a", name="policy")
