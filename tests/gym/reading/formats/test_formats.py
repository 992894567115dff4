"""Encodings, archives, workbooks, Parquet, frames, joins and limits."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from corads_gym.errors import InputError
from corads_gym.reading import MAX_ROWS, limits, read_frame, read_payoffs

TEXT = "date,a,b\n2024-03-01,1.5,2\n2024-03-02,3,4\n"
PAYOFFS = {"a": [1.5, 3], "b": [2, 4]}
ROWS = [["date", "a", "b"], [datetime.date(2024, 3, 1), 1.5, 2], ["2024-03-02", "3", 4]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def old_workbook(rows):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[as_date] * isinstance(value, datetime.date))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def open_document(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = f'<office:spreadsheet><table:table table:name="Data">{rows}</table:table>'
    body = f"<office:body>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def ods_row(texts, rows=1, columns=1):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"'
    cells = "".join(
        f'{cell} office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
        if text
        else f"{cell}/>"
        for text in texts
    )
    return f'<table:table-row table:number-rows-repeated="{rows}">{cells}</table:table-row>'


# LibreOffice pads a formatted sheet with empty cells to its full size.
ODS_ROWS = "".join(ods_row(line.split(",")) for line in TEXT.split()) + ods_row([""], 10**6, 1024)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-16-be", ["Été", "广告"]),
        ("utf-32", ["Été", "广告"]),
        ("cp1252", ["Été à Paris", "Größe 5 €"]),
        ("cp1251", ["Весенняя распродажа", "Главный баннер", "Боковая панель"]),
        ("cp932", ["春のセール", "トップバナー", "サイドバー広告"]),
        ("gbk", ["春季促销", "首页横幅", "侧边栏广告", "品牌推广", "新品上市"]),
    ],
)
def test_encodings(read, encoding, names):
    text = f"date,{','.join(names)}\n2024-03-01{',1' * len(names)}\n"
    assert read(text.encode(encoding)).table.ads == tuple(names)


def test_a_doubtful_code_page_needs_the_flag(read):
    raw = "date,春季,b\n2024-03-01,1,2\n".encode("gbk")
    with pytest.raises(InputError, match="--encoding gbk for '春季'"):
        read(raw)
    assert read(raw, encoding="gbk").table.ads == ("春季", "b")


def test_a_stray_byte_in_utf8_is_located(read):
    with pytest.raises(InputError, match=r"Row 3 .*0xe9"):
        read("date,ad,payoff\n2024-03-01,été,1\n".encode() + b"2024-03-01,caf\xe9,1\n")


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\r" + TEXT.replace(",", ";").replace("\n", "\r"),
        gzip.compress(TEXT.encode(), mtime=0),
        zipped({"inner.csv": TEXT}),
        old_workbook(ROWS),
        open_document(ODS_ROWS),
        pd.read_csv(io.StringIO(TEXT)).assign(tags=[["x"], []], more=[{"a": 1}] * 2).to_parquet(),
        workbook(About=[["Made on", "2024-03-09"], ["By", "us"]], Data=ROWS, Blank=[]),
        workbook(
            Sums=[["a", "b"], [4.5, 6]], Data=[[], [None, "Title"], *([None, *r] for r in ROWS)]
        ),
        pd.read_csv(io.StringIO(TEXT), index_col=0, parse_dates=True).to_parquet(),
    ],
    ids=[
        "sep line",
        "gzip",
        "zip",
        "xls",
        "ods",
        "nested",
        "notes sheet",
        "summary sheet",
        "parquet",
    ],
)
def test_a_file_is_known_by_its_content(read, by_ad, content):
    reading = read(content)
    assert by_ad(reading) == PAYOFFS
    assert reading.table.periods == ("2024-03-01", "2024-03-02")


def test_two_data_sheets_need_the_flag_even_if_one_is_damaged(read, by_ad):
    book = workbook(March=ROWS, April=[*ROWS, ["2024-04-01", "#REF!", 1]])
    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        read(book)
    with pytest.raises(InputError, match="row 4, column 'a', '#REF!'"):
        read(book, sheet="April")
    assert by_ad(read(book, sheet="March")) == PAYOFFS


def test_formulas_without_results_are_pointed_out(read):
    assert "no stored result" in read(workbook(S=[*ROWS, ["2024-03-03", "=1+1", 1]])).describe()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(S=ROWS)[:200], "cannot be unpacked"),
        (zipped({"[Content_Types].xml": "<"}), "not a sound xlsx"),
        (zipped({"a.csv": TEXT, "b.csv": TEXT}), "not one report"),
        (b"PAR1 and no more", "not a sound Parquet"),
        (b"\xd0\xcf\x11\xe0", "not a sound xls workbook"),
        (bytes(range(256)), "not text"),
        ("<!DOCTYPE html><p>Sign in</p>", "HTML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_bad_paths(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv", "a\0b", [], 3, [None]):
        with pytest.raises(InputError, match="path"):
            read_payoffs(path)


def test_files_past_the_limits_are_refused_before_they_are_parsed(read, monkeypatch):
    assert MAX_ROWS > 1_000_000
    with pytest.raises(InputError, match="2,000,000 rows"):
        read(b"a\n" + b"?\n" * MAX_ROWS)
    with pytest.raises(InputError, match="2,000,000 rows"):
        read(zipped({"[Content_Types].xml": "", "sheet.xml": b"<row></row>" * (MAX_ROWS + 99)}))
    with pytest.raises(InputError, match="100 times its size"):
        read(zipped({"[Content_Types].xml": "", "sheet.xml": b" " * 40_000_000}))
    with pytest.raises(InputError, match="2,000,000 rows"):
        read(pd.DataFrame({"a": np.zeros(MAX_ROWS + 1, np.int8)}).to_parquet())
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="1,000 bytes"):
        read(gzip.compress(b"1" * 2000))


def test_a_small_workbook_that_spans_too_many_cells_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(far := io.BytesIO())
    for content in (far.getvalue(), open_document(ods_row(["1"], 10**6, 10**4))):
        with pytest.raises(InputError, match="50,000,000 cells"):
            read(content)


def test_a_sparse_table_past_the_limit_is_cut_with_top(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 300)
    text = "step,ad,payoff\n" + "".join(f"{i},ad {i},{i}\n" for i in range(20))
    with pytest.raises(InputError, match="--top"):
        read(text)
    assert read(text, top=2).table.ads == ("ad 18", "ad 19")


def test_frames(by_ad):
    plain = pd.DataFrame(PAYOFFS)
    wide = plain.set_axis(pd.date_range("2024-03-01", periods=2, tz="Asia/Tokyo"))
    long = wide.rename_axis("date").reset_index().melt("date", var_name="ad", value_name="payoff")
    for frame in (
        plain,
        wide,
        long,
        long.set_index(["date", "ad"]),
        long.pivot(index="date", columns="ad"),
    ):
        before = frame.copy()
        assert by_ad(read_frame(frame)) == PAYOFFS
        pd.testing.assert_frame_equal(frame, before)
    assert read_frame(wide).table.periods == ("2024-03-01", "2024-03-02")
    assert by_ad(read_frame(pd.DataFrame([[9.618, np.nan], [1, 2]]))) == {
        "0": [9.618, 1],
        "1": [None, 2],
    }
    for wrong in (pd.DataFrame(), [[1, 2]], pd.DataFrame({"a": [[1], [2]], "b": [1, np.inf]})):
        with pytest.raises(InputError):
            read_frame(wrong)


def test_joined_files_may_differ_in_layout_and_overlap(write, by_ad):
    first = write(TEXT, "first.csv")
    later = "date,ad,revenue\n2024-03-02,b,{}\n2024-03-03,c,5\n"
    same, revised = write(later.format(4), "same.csv"), write(later.format(6), "revised.csv")
    joined = {"a": [1.5, 3, None], "b": [2, 4, None], "c": [None, None, 5]}
    assert by_ad(read_payoffs([first, same])) == joined
    with pytest.raises(InputError, match=r"revised\.csv.*'b' on 2024-03-02.*--overlap"):
        read_payoffs([first, revised])
    assert by_ad(read_payoffs([first, revised], overlap="last"))["b"] == [2, 6, None]
    assert by_ad(read_payoffs([first, revised], overlap="sum"))["b"] == [2, 10, None]
    with pytest.raises(InputError, match=r"bare\.csv has no dates"):
        read_payoffs([first, write("a,b\n1,2\n", "bare.csv")])
