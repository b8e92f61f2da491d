import datetime
import re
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

    monkeypatch.setattr(workbook_rows, "CalamineWorkbook", Warns)
    with pytest.raises(DeprecationWarning):
        read(Path(__file__).parents[3] / "data" / "lab" / "series.xls")


def edited(path, to, edit):
    """A copy of a workbook, with `edit` applied to the text of each part."""
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(to, "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, edit(whole.read(name).decode()))
    return to


LAB = Path(__file__).parents[3] / "data" / "lab"
ODS_CELL = (
    '<table:table-cell office:value-type="float" office:value="1.5"><text:p>1,5</text:p></table:table-cell>'
)


def test_an_error_cell_in_an_ods_is_refused(read, tmp_path):
    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    with pytest.raises(BadInput, match=r"row 6.*#DIV/0!"):
        read(
            edited(LAB / "series.ods", tmp_path / "a.ods", lambda text: text.replace(ODS_CELL, error)),
            skip_rows={8},
        )


def test_an_error_cell_in_an_xls_is_refused(read):
    content = (LAB / "series.xls").read_bytes()
    # A NUMBER record, for row 5 and column 3, becomes a BOOLERR record of the same size, for #N/A.
    number = bytes.fromhex("03020e00 0400 0200 1100 5839")
    with pytest.raises(BadInput, match=r"row 5.*#N/A"):
        read(content.replace(number, bytes.fromhex("05020e00 0400 0200 1100 2a01")), skip_rows={8})


def test_a_stray_cell_far_from_the_table_is_refused_before_it_takes_memory(read, workbook, tmp_path):
    stray = (
        '<table:table-row table:number-rows-repeated="1048567"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="80"/>{ODS_CELL}</table:table-row>'
    )
    ods = edited(
        LAB / "series.ods",
        tmp_path / "a.ods",
        lambda text: text.replace("</table:table>", f"{stray}</table:table>"),
    )
    stray = '<row r="1048576"><c r="CC1048576"><v>1</v></c></row></sheetData>'
    xlsx = edited(workbook(Data=TABLE), tmp_path / "a.xlsx", lambda text: text.replace("</sheetData>", stray))
    for path in (ods, xlsx):
        with pytest.raises(BadInput, match=r"row 1,048,576 and column 81, over the size limit of 5,000,000"):
            read(path)


def test_too_many_columns_are_refused_by_the_limit(read, workbook):
    rows = [["stress_mpa", *(f"c{n}" for n in range(260))], [900, *["x"] * 260]]
    for content in (workbook(Data=rows), "\n".join(",".join(map(str, row)) for row in rows)):
        with pytest.raises(BadInput, match="limit of 250 columns"):
            read(content)


def test_formulas_that_a_script_saved_as_zeros_are_refused_but_those_with_values_are_read(read, tmp_path):
    with pytest.raises(BadInput, match=r"row 2, column 'Censored'.*never calculated"):
        read(LAB / "uncalculated.xlsx")

    def calculate(text):
        return re.sub(r"(<v>2000</v></c><c [^>]*><f>[^<]*</f><v>)0", r"\g<1>1", text)

    results = read(edited(LAB / "uncalculated.xlsx", tmp_path / "a.xlsx", calculate))
    assert results.having(Outcome.BREAK).sum() == 20
