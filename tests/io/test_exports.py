"""Workbooks and map files, read back by openpyxl and json."""

import json
from pathlib import Path

import numpy as np
import pytest

from critangle import InputError, Table, save
from critangle.io.exports import export
from support import run

openpyxl = pytest.importorskip("openpyxl")

TABLE = Table.of(
    {"x": [512000.25, np.nan], "y": 4100000.75, "depth": [6.5, np.nan], "warning": [0, 5]},
    {"crs": "EPSG:32633", "warning1": "=HYPERLINK(1)"},
)


def test_a_workbook_has_units_empty_cells_and_warnings_in_words():
    save(TABLE, "a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    headings, first, second = book["Table"].values
    assert headings == ("x (m)", "y (m)", "depth (m)", "warning", "warning in words")
    assert first == (512000.25, 4100000.75, 6.5, 0, None)
    assert second[2] is None and "unexplained" in second[4] and "different answer" in second[4]
    assert (book["Warnings"]["A1"].value, book["Warnings"]["A1"].data_type) == (
        "=HYPERLINK(1)",
        "s",
    )


def test_the_words_are_those_of_the_program_that_wrote_the_number():
    export(Table.of({"=1+1": 3, "warning": 1}), "a.xlsx", "sflayerfit")
    sheet = openpyxl.load_workbook("a.xlsx")["Table"]
    assert "only fair" in sheet["C2"].value and sheet["A1"].data_type == "s"


def test_a_map_file_has_a_point_for_each_row():
    save(TABLE, "a.geojson")
    read = json.loads(Path("a.geojson").read_text(), parse_constant=pytest.fail)
    first, second = read["features"]
    assert first["geometry"] == {"type": "Point", "coordinates": [512000.25, 4100000.75]}
    assert first["properties"]["depth (m)"] == 6.5 and second["geometry"] is None
    assert read["crs"]["properties"]["name"] == "EPSG:32633"
    with pytest.raises(InputError, match="x and y"):
        save(Table.of({"depth": 1}), "b.geojson")
    assert not Path("b.geojson").exists()


def test_csv_follows_the_ending_of_its_name():
    run("sfincidence depth=10 nx=3 dx=20 csv=angles.xlsx > angles.rsf")
    assert list(openpyxl.load_workbook("angles.xlsx")["Table"].values)[2][:2] == (20, 45)
