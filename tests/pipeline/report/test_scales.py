import numpy as np
import pytest

from pipeline.report import words
from pipeline.report.canvas import NAVY, Canvas, house_style
from pipeline.report.scales import broken_at_gaps, bulk, outline

CALM = np.sin(np.arange(5000) / 7)


def test_a_spike_is_left_off_the_scale_unless_it_is_the_latest_value():
    assert bulk([np.insert(CALM, 9, 50)]) == pytest.approx((-1.12, 1.12), abs=1e-3)
    assert bulk([np.append(CALM, 50)])[1] > 50


def test_a_band_that_flares_does_not_flatten_its_line():
    low, high = bulk([CALM], [(CALM - np.where(np.arange(5000) < 2000, 40, 0.1), CALM + 0.1)])
    assert -3 < low < -1.1 < 1.1 < high < 1.5


def test_a_constant_has_room_around_it():
    for level in (0.0, -0.5):
        low, high = bulk([np.full(3, level)])
        assert low < level < high


def test_thinning_keeps_the_ends_and_every_extreme():
    values = CALM.copy()
    values[[1234, 4321]] = 9, -9
    kept = outline(values)
    assert len(kept) < 1000
    assert {0, 1234, 4321, 4999} <= set(kept)


def test_a_line_crosses_a_weekend_but_not_a_missing_month():
    days = np.array([0.0, 1, 4, 5, 40, 41])
    _, values = broken_at_gaps(days, days)
    np.testing.assert_equal(values, [0, 1, 4, 5, np.nan, 40, 41])


def test_a_chart_names_what_it_leaves_off_the_scale():
    with house_style():
        canvas = Canvas("Date", "Vol, % a year")
        canvas.line(np.datetime64("2020-03-07") + np.arange(101), np.insert(CALM[:100], 9, 82.7), "Vol", NAVY)
        canvas.focus(decimals=1, unit="%")
        assert canvas.chart("Vol").note == "Off the scale: 82.7% on 16 Mar 2020."


@pytest.mark.parametrize("name", ["a\x00<b>", "漢字", "x" * 80])
def test_a_name_that_cannot_be_drawn_is_numbered_and_told_in_full(name):
    with house_style():
        canvas = Canvas("Name", "Points")
        canvas.categories(["plain", name])
        assert canvas.chart("Names").note == f"1: plain; 2: {name}"


def test_a_name_is_never_read_as_mathematics():
    with house_style():
        canvas = Canvas("Name", "Points")
        canvas.categories([r"$\frac{$"])
        assert canvas.chart("Names").note == ""


def test_a_figure_that_rounds_to_zero_has_no_sign():
    assert [words.fixed(value, signed=True) for value in (-0.001, 0.001, 1234.5)] == [
        "0.00",
        "0.00",
        "+1,234.50",
    ]
