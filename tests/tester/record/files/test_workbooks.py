import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

from tester.errors import BadInput
from tester.record.entries import Outcome
from tester.record.files import workbook_rows

TABLE = [["Strength (GPa)", "Broke"], [1.234, True], ["1,5", True], [], [2.45, False, None, "a note"]]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "lab.xlsx")
        return tmp_path / "lab.xlsx"

    return save


def test_the_table_is_found_behind_notes_and_below_a_title(read, workbook):
    offset = [["Strength"], [], *([None, *row] for row in TABLE)]
    results = read(workbook(Notes=[["Stress", "see the next sheet"]], Data=offset))
    assert results.stress_mpa.tolist() == [1234, 1500, 2450]
    assert results.having(Outcome.BREAK).tolist() == [True, True, False]


def test_two_tables_need_a_choice(read, workbook):
    path = workbook(May=TABLE, June=[["stress_mpa"], [900]])
    with pytest.raises(BadInput, match=r"(?s)'May', 'June'.*--sheet"):
        read(path)
    assert read(path, sheet="june").stress_mpa.tolist() == [900]
    with pytest.raises(BadInput, match="no sheet 'July', only May, June"):
        read(path, sheet="July")


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), "=A2*2", "#DIV/0!"])
def test_a_cell_that_holds_no_number_is_named(read, workbook, cell):
    with pytest.raises(BadInput, match="sheet 'Data', row 3, column 'stress_mpa'"):
        read(workbook(Data=[["stress_mpa"], [900], [cell], [950]]))


def test_a_wrong_recorded_size_loses_no_rows(read, workbook, tmp_path):
    with zipfile.ZipFile(workbook(Data=TABLE)) as whole, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as copy:
        assert b'ref="A1:D5"' in whole.read("xl/worksheets/sheet1.xml")
        for name in whole.namelist():
            copy.writestr(name, whole.read(name).replace(b'ref="A1:D5"', b'ref="A1:B2"'))
    assert len(read(tmp_path / "b.xlsx")) == 3


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(read, workbook, monkeypatch):
    monkeypatch.setattr(workbook_rows, "MAX_UNPACKED_MB", 0.001)
    with pytest.raises(BadInput, match=r"unpacks to .* size limit"):
        read(workbook(Data=TABLE))


@pytest.mark.parametrize("name", ["series.xls", "series.ods"])
def test_other_workbooks_are_read_whatever_their_suffix(read, name):
    content = (Path(__file__).parents[3] / "data" / "lab" / name).read_bytes()
    shown = []
    assert read(content, show=shown.append).stress_mpa.tolist() == [1234, 1500, 2450]
    assert [each.rows for each in shown[0].rows_left_out] == [[1, 2], [8]]
    with pytest.raises(BadInput, match="damaged"):
        read(content[: len(content) // 3])


def test_a_fault_that_is_not_the_files_is_not_called_damage(read, monkeypatch):
    class Warns:
        @staticmethod
        def from_filelike(file):
            raise DeprecationWarning("a default will change")

    monkeypatch.setattr("python_calamine.CalamineWorkbook", Warns)
    with pytest.raises(DeprecationWarning):
        read(Path(__file__).parents[3] / "data" / "lab" / "series.xls")
