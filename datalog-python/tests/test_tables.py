import datalog_rs
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

EDGES = {"target": [2, 3], "note": ["a", None], "source": [1, 2]}


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, lambda own: duckdb.from_arrow(pa.table(own))])
def test_columns_are_matched_by_name(paths, table):
    paths["edge"].extend(table(EDGES))
    found = pa.table(paths.run()["path"]).sort_by([("x", "ascending"), ("y", "ascending")])
    assert [column.to_pylist() for column in found.columns] == [[1, 1, 2], [2, 3, 3]]


def test_a_filtered_frame_has_an_index_which_is_no_column(paths):
    frame = pd.DataFrame({"a": [1, 5, 2, 7], "b": [2, 0, 3, 8]})
    paths["edge"].extend(frame[frame.b > 0])
    assert sorted(paths["edge"]) == [(1, 2), (2, 3), (7, 8)]


@pytest.mark.parametrize(
    "column",
    [
        pa.array(["z", "é", ""], pa.string()).slice(1),
        pa.array(["é", ""], pa.large_string()),
        pa.array(["é", ""], pa.string_view()),
        pa.array(["é", "", "é"]).dictionary_encode(),
        pa.chunked_array([["é"], [], [""]], pa.string()),
    ],
)
def test_each_layout_of_text_is_read(copy, column):
    program = copy("symbol")
    program["value"].extend(pa.table({"v": column}))
    assert sorted(pl.DataFrame(program.run()["out"])["v"]) == ["", "é"]


@pytest.mark.parametrize("targets", [[2, 3, None], [2.0, 3.0, 3.5]])
def test_a_null_or_a_wrong_value_names_its_row_and_column(paths, targets):
    table = pa.table({"source": [1, 2, 3], "target": targets})
    with pytest.raises(datalog_rs.DataError, match="row 2: column `target` of `edge`"):
        paths["edge"].extend(pa.Table.from_batches(table.to_batches(max_chunksize=2)))
    assert len(paths["edge"]) == 0


def test_an_empty_output_keeps_its_types(copy):
    assert pa.table(copy("u8").run()["out"]).schema.types == [pa.uint8()]


def test_given_rows_may_be_a_table(paths):
    paths["edge"].insert((1, 2))
    for frame in [pd.DataFrame, pl.DataFrame]:
        assert paths.query("would_reach", 1, 4, given={"edge": frame({"a": [2, 3], "b": [3, 4]})})
    assert list(paths["edge"]) == [(1, 2)]


def test_a_series_fills_one_column(copy):
    program = copy("number")
    program["value"].extend(pd.Series([1, 2]))
    program["value"].extend(pl.Series([3.0], dtype=pl.Float32))
    assert sorted(program["value"]) == [(1,), (2,), (3,)]


@pytest.mark.parametrize("rows", [pd.DataFrame({"a": [5], "b": [2]}).set_index("a"), {(1, 2): 3}])
def test_rows_whose_columns_are_unclear_are_refused(paths, rows):
    with pytest.raises(datalog_rs.DataError, match="named index|a dict"):
        paths["edge"].extend(rows)


def test_names_match_as_a_spreadsheet_spells_them(paths):
    paths["edge"].extend(duckdb.sql('select 2.0 as "Target", 1.00 as "SOURCE "'))
    assert list(paths["edge"]) == [(1, 2)]
