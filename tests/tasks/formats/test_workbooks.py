import datetime
import io
import zipfile

import openpyxl
import pytest
import xlwt
from odf import namespaces, opendocument, table, text
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import tasks
from tests.tasks.formats.helpers import SMALL, contents, read, refusal

CALCEXT = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
namespaces.nsdict[CALCEXT] = "calcext"

ROWS = [
    ["Depot plan"],
    [],
    [None, "facility", "Opening cost (€)", "Café", "007", "1e5"],
    [None, "Nörth", 1200.5, 2.25, 3, "inf"],
    [None, "NA", 8, "9", 1007.75, 1],
    [None, "requirement", None, 1, 2, 1],
]


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()  # whose first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value == "#REF!":
                    sheet.row(i).set_cell_error(j, value)
                else:
                    sheet.write(i, j, value)
    return saved(book)


def ods(**sheets):
    def cell(value):
        if not isinstance(value, str):
            return table.TableCell(
                **{} if value is None else {"valuetype": "float", "value": value}
            )
        element = table.TableCell(valuetype="string")
        if value == "#REF!":  # as LibreOffice saves it
            element.setAttribute("stringvalue", "")
            element.setAttrNS(CALCEXT, "value-type", "error")
        element.addElement(text.P(text=value))
        return element

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row or [None]:
                line.addElement(cell(value))
    return saved(book)


@pytest.mark.parametrize("workbook", [xlsx, xls, ods])
def test_a_workbook_reads_as_its_csv_would_and_a_fault_has_its_row(workbook):
    assert contents(read(workbook(Notes=[["Draft"]], Costs=ROWS))) == contents(SMALL)
    faulty = workbook(Costs=[*ROWS[:4], [None, "NA", 8, -9, 1, 1]])
    assert refusal(faulty).startswith("in.txt, sheet 'Costs', row 5: the cost from 'NA' to 'Café'")


def test_of_several_tables_the_user_chooses():
    book = xlsx(Old=[["site", "a"], ["A", 1]], New=ROWS)
    assert "'Old', 'New' all hold tables. Choose with --sheet" in refusal(book)
    assert contents(read(book, sheet="new")) == contents(SMALL)
    assert "Did you mean 'New'" in refusal(book, sheet="Neww")
    assert "--sheet has no use" in refusal("site,a\nA,1\n", sheet="New")


def test_the_further_tables_may_be_sheets_of_the_same_workbook(tmp_path):
    path = tmp_path / "plan.xlsx"
    path.write_bytes(xlsx(Sites=[["id", "x", "y"], [701, 0, 0]], Towns=[["x", "y"], [3, 4]]))
    with pytest.raises(tasks.InputError, match=r"--clients \S+plan.xlsx:NAME"):
        tasks.read_instance(path, sheet="Sites", clients=path)
    instance = tasks.read_instance(path, sheet="Sites", clients=f"{path}:Towns")
    assert (instance.facility_names, instance.service_cost.tolist()) == (("701",), [[5]])


def test_a_true_number_is_exact_whatever_the_text_beside_it_looks_like():
    book = xlsx(Costs=[["site", "a", "b", "c"], ["A", 1.234, "2,5", 1 / 3]])
    assert "read with a decimal point" in refusal(book)
    assert read(book, decimal=",").service_cost.tolist() == [[1.234, 2.5, 1 / 3]]


@pytest.mark.parametrize("value", [datetime.date(2024, 5, 1), True, "#N/A", "=1+1"])
def test_a_cell_that_is_no_number_is_never_read_as_one(value):
    assert "row 2: the cost from 'A' to 'b'" in refusal(
        xlsx(S=[["site", "a", "b"], ["A", 1, value]])
    )


@pytest.mark.parametrize("workbook", [xlsx, xls, ods])
@pytest.mark.parametrize(
    "rows",
    [
        [["site", "a"], ["A", 1], ["#REF!", "#REF!"]],
        [["site", "a", "#REF!"], ["A", 1, "#REF!"]],
        [["site", "client", "cost"], ["A", "a", 1], ["#REF!", "a", 2]],
    ],
    ids=["row", "column", "name"],
)
def test_error_cells_are_never_blank(workbook, rows):
    assert "'#REF!'" in refusal(workbook(Costs=rows))


@pytest.mark.parametrize("shown_as", ["h:mm:ss", "[h]:mm:ss", "mm:ss"])
@pytest.mark.parametrize("calendar", [WINDOWS_EPOCH, MAC_EPOCH])
def test_a_duration_keeps_its_days_however_it_is_shown(shown_as, calendar):
    minutes = [7.5, 1440, 1450.25, 3000]
    book = openpyxl.Workbook()
    book.epoch = calendar
    book.active.append(["site", *"abcd"])
    book.active.append(["A", *(each / 1440 for each in minutes)])
    for cell in book.active[2][1:]:
        cell.number_format = shown_as
    assert read(saved(book)).service_cost.tolist() == [minutes]


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread(monkeypatch):
    file = io.BytesIO(xlsx(Costs=ROWS))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(2**26))
    monkeypatch.delattr("subprocess.run")
    assert "times its size" in refusal(file.getvalue())


@pytest.mark.parametrize("far", ["XFD1048576", "XFD6000"])
def test_a_stray_cell_far_away_does_not_end_the_process(far):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[far] = 1, 2
    assert "stray cell" in refusal(saved(book))


@pytest.mark.parametrize("workbook", [xlsx, xls])
def test_a_truncated_workbook_is_refused(workbook):
    assert "damaged" in refusal(workbook(Costs=ROWS)[:1500])
