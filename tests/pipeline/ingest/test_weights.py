"""Index weights, as tables and as funds export their holdings."""

import pytest

from pipeline.errors import InputError
from pipeline.tables.inputs import INDEX, INDEX_WEIGHTS

HEADER = "date,index,member,weight\n"
SET = [("2021-03-15", "AAA", 0.5), ("2021-03-15", "BBB", 0.3), ("2021-03-15", "CC.B", 0.2)]


def weights(desk, name="SPX"):
    rows = desk.cells("date", "member", "weight", table=INDEX_WEIGHTS, name=name)
    return [(str(date), *rest) for date, *rest in rows]


def table(form, values=(0.5, 0.3, 0.2)):
    return "".join(form.format(*row) + "\n" for row in zip(("AAA", "bbb", "CC/B"), values, strict=False))


@pytest.mark.parametrize(
    "content",
    [
        HEADER + table("2021-03-15,SPX,{},{}"),
        "As Of;Index;Ticker;Weight\n" + table("15.03.2021;^GSPC;{};{}", ("50,0", "30,0", "20,0")),
        "date,index,underlying,weight,close\n" + table("2021-03-15,SPX,{},{}%,101.5", (50, 30, 20)),
        "date,underlying,constituent,index_weight\n" + table("2021-03-15,SPX,{},{}"),
        "index,date,symbol,weight\n" + table("7,2021-03-15,{},{}") + "8,2021-03-15,Total,1\n",
        'Some S&P 500 Fund\nInception Date,"May 15, 2000"\nFund Holdings as of,"Mar 15, 2021"\n \n'
        "Ticker,Name,Asset Class,Weight (%),Quantity,Price\n"
        + table('{},A Co,Equity,{},"1,000.00",58.91', (50, 30, 20))
        + "USD,USD CASH,Cash,0.1,5,100\n\nHoldings are subject to change.\n",
        "Fund Name:,Some Trust\nTicker Symbol:,SPX\nHoldings:,As of 15-Mar-2021\n\nName,Ticker,Weight,Shares Held\n"
        + table("A Co,{},{},1000", (50, 30, 20))
        + "US DOLLAR,-,0.02,5\n",
    ],
)
def test_weights_are_known_by_their_columns_and_never_taken_for_prices(desk, content):
    desk.take(content, "spx.csv")
    assert weights(desk) == SET
    assert desk.store.history.partitions(INDEX) == []


def test_daily_bars_with_a_weight_beside_them_stay_prices(desk):
    desk.take("date,ticker,open,high,low,close,weight\n2021-03-15,AAA,10,11,9,10.5,0.4\n")
    assert desk.cells("close", table=INDEX, name="AAA") == [10.5]


def test_a_later_file_replaces_a_dates_whole_set_and_leaves_other_dates(desk):
    desk.take(HEADER + table("2021-03-15,SPX,{},{}") + table("2021-03-20,SPX,{},{}"), "first.csv")
    desk.take(HEADER + table("2021-03-20,SPX,{},{}", (0.5, 0.5)), "second.csv")
    assert weights(desk) == [*SET, ("2021-03-20", "AAA", 0.5), ("2021-03-20", "BBB", 0.5)]
    assert "superseded" in desk.findings()


@pytest.mark.parametrize(
    ("values", "stored", "note"),
    [
        ((0.07, 0.05), 0.07, "add up to 12.0%, not 100%. The rest is taken to be smaller members"),
        ((7, 5), 0.07, "add up to 12.0%, not 100%"),
        (("0.7%", "0.2%"), 0.007, "add up to 0.9%, not 100%"),
        ((51, 50), 0.51, "add up to 101.0%. They are stored as given, and scaled"),
    ],
)
def test_weights_that_do_not_add_up_to_one_are_noted(desk, values, stored, note):
    report = desk.ingest(desk.write("a.csv", HEADER + table("2021-03-15,SPX,{},{}", values)))
    assert note in report.files[0].notes[0]
    assert weights(desk)[0][2] == stored


@pytest.mark.parametrize("values", [(0.7, 0.5), (70, 50)])
def test_more_than_the_whole_index_is_refused(desk, values):
    with pytest.raises(
        InputError, match=r"line 2: the weights of SPX on 2021-03-15 add up to 120.0%.*Correct"
    ):
        desk.take(HEADER + table("2021-03-15,SPX,{},{}", values))
    assert weights(desk) == []


def test_a_repeated_row_counts_once(desk):
    desk.take(HEADER + 2 * table("2021-03-15,SPX,{},{}"))
    assert weights(desk) == SET


def test_weights_of_no_stated_index_or_day_ask_for_it(desk):
    content = "ticker,weight\n" + table("{},{}")
    with pytest.raises(InputError, match="--underlying"):
        desk.take(content, date="2021-03-15")
    with pytest.raises(InputError, match="--date"):
        desk.take(content, underlying="SPX")
    desk.take(content, underlying="SPX", date="2021-03-15")
    assert weights(desk) == SET
