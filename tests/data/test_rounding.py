import math

import pytest

from bayes_mfgp.data.rounding import rough, rounded, rounded_together


@pytest.mark.parametrize(
    ("value", "doubt", "text"),
    [
        (1.23456, 0.05, "1.23"),
        (1.23456, 0.02, "1.235"),
        (101325.3, 40, "101330"),
        (1e9 + 49.93, 0.5, "1000000049.9"),
        (8.765e6, 4e5, "8.8e+06"),
        (3.21e-7, 5e-8, "3.2e-07"),
        (-0.001, 0.5, "0"),
        (0.123456, 0, "0.1235"),
        (math.nan, 1, "nan"),
    ],
)
def test_a_figure_stops_where_its_doubt_begins(value, doubt, text):
    assert rounded(value, doubt) == text


def test_a_rough_figure_has_two_digits():
    assert [rough(value) for value in (0.004371, -9.87, 12345.0, 0.0, math.inf)] == [
        "0.0044",
        "-9.9",
        "12000",
        "0",
        "inf",
    ]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((1.8712, 2.0049, 2.0731), "1.87 2.00 2.07"),
        ((1.29931, 1.30012, 1.30088), "1.2993 1.3001 1.3009"),
        ((-0.61, 0.0003, 0.58), "-0.6 0 0.6"),
        ((0.00021, 0.0034, 0.09), "0.0002 0.003 0.09"),
        ((0, 0), "0 0"),
    ],
)
def test_the_ends_of_an_interval_differ(values, text):
    assert rounded_together(*values) == text.split()
