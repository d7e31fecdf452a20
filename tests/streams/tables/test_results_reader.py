import numpy as np
import pytest

from streams.errors import InputError
from streams.tables.results_reader import ResultsFolder
from streams.tables.writer import TableWriter
from tests.blocks import T0_S, block
from tests.support import block_rows

RAMP = block("ramp", zero_price_cause=None, area=["Süd", "B"], direction="up", price=[1.5, 20], binding=[True, False])


def write(folder, format, *blocks):
    with TableWriter(folder, format) as out:
        for each in blocks:
            out.write(each)
    return ResultsFolder(folder)


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_blocks_come_back_whole_and_exact(tmp_path, format):
    texts = ["=A1", "'=A1", "-5", "007", "", "NA", 'a,"b"\nc', " @x", "'plain"]
    alerts = block("alerts", "+m", severity="info", subject=texts, mw=[np.nan] + [0.1 + 0.2] * 8)
    prices = [block("prices", run_at_s=T0_S + n, lmp=np.arange(rows) / 7) for n, rows in enumerate([3, 40_000, 1])]
    folder = write(tmp_path, format, alerts, *prices)
    assert list(map(block_rows, folder.blocks("alerts"))) == [block_rows(alerts)]
    read = [each.columns["lmp"].tolist() for each in folder.blocks("prices", ["lmp"])]
    assert read == [each.columns["lmp"].tolist() for each in prices]
    assert list(folder.blocks("ramp")) == []
    assert sum(map(len, folder.batches("alerts", ["mw"]))) == len(texts)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_that_a_spreadsheet_saved_again(tmp_path, encoding):
    folder, path = write(tmp_path, "csv", RAMP), tmp_path / "ramp.csv"
    text = path.read_text("utf-8").replace(",", ";").replace(".", ",").replace("true", "TRUE").replace("area", "Area")
    blank_row = ";" * text.partition("\n")[0].count(";")
    path.write_text(text.replace("2024-07-09;", "09.07.2024;") + f" \n{blank_row}\n", encoding, newline="\r\n")
    assert list(map(block_rows, folder.blocks("ramp"))) == [block_rows(RAMP)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",20,,", ",dear,,", "line 3, column 'price': 'dear' is not a number"),
        (",20,,", ",NaN,,", "line 3, column 'price': nan is not a finite number"),
        (",20,,", ",,,", "line 3, column 'price': is empty"),
        ("RTD", "HASP", "line 2, column 'run': 'HASP' is not one of"),
        ("00:00Z", "00:00", "line 2, column 'interval_start': .* no time zone"),
        ("price", "cost", "column 'price' is missing"),
        (",20,,", ",", "ramp.csv: cannot be read"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, old, new, message):
    folder, path = write(tmp_path, "csv", RAMP), tmp_path / "ramp.csv"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        list(folder.blocks("ramp"))
