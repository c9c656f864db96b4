"""CSV in the dialects that people have."""

from fractions import Fraction

import pytest

import intmargin as im
from intmargin.formats.spreadsheet import read_csv


def values(text, decimal=None):
    return [[Fraction(cell) for cell in row] for row in read_csv(text, decimal)]


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n-2,-0.25\n",
        "0, 1.5\n −2 , -2.5E-1",
        '"0","1.5"\n"-2","-.25"\n',
        "0;1,5\n-2;-0,25\n",
        "0;1.5\n-2;-0.25\n",
        '0,"1,5"\n-2,"-0,25"\n',
        "0\t1,5\n-2\t-0,25\n",
        "0|1.5\n-2|-0.25\n",
        "  0    1.5\n -2   -0.25\n",
        "sep=;\n0;1,5\n-2;-0,25\n",
        "State matrix, as exported; v2\n\nx1,x2\n0,1.5\n,\n-2,-0.25\n\n",
        "Matrix A;\n;\n0;1,5;\n-2;-0,25;\n",
        "# 2 rows, 2 columns\n0,1.5\n-2,-0.25\n",
        ",x1,x2\nx1,0,1.5\nx2,-2,-0.25\n",
        ",0,1\n0,0,1.5\n1,-2,-0.25\n",
        ",a,b\n0,0,1.5\n1,-2,-0.25\n",
        '"","V1","V2"\n"1",0,1.5\n"2",-2,-0.25\n',
        ",,0,1.5\n,,-2,-0.25\n",
    ],
)
def test_every_dialect_gives_the_same_matrix(text):
    assert values(text) == [[0, 1.5], [-2, -0.25]]


def test_the_decimal_mark_can_be_named():
    assert values("1,250;2\n", ",") == values("1.250;2\n", ".") == [[1.25, 2]]
    assert values("1,5\n2,5\n", ",") == [[1.5], [2.5]]
    assert values("1.250,2\n") == [[1.25, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,250;2", "line 1: '1,250' may have a decimal mark or a thousands separator"),
        ("1;2\n1.250;2", "line 2: '1.250' may have"),
        ("1.250,5;2", "line 1, entry 1: .*thousands"),
        ("1,5;2.5", "line 1, entry 2: .*one mark"),
        ("1,5 2,5", "line 1, entry 2: '5 2'"),
        ("1,,3\n4,5,6", "line 1, entry 2: the cell is empty"),
        ("1,2\n3", "line 2"),
        ("NaN,NaN\n1,2", "line 1, entry 1: 'NaN'"),
        ("#DIV/0!,#N/A\n1,2", "line 1, entry 1"),
        ("1,2\nk,m\n3,4", "line 2, entry 1: 'k'"),
        ("a,b\n", "no numbers"),
        ("", "no numbers"),
    ],
)
def test_doubt_is_an_error_that_names_the_place(text, message):
    with pytest.raises(im.InputError, match=message):
        read_csv(text)


def test_a_problem_names_a_csv_file(tmp_path):
    (tmp_path / "m.csv").write_bytes("Größe;\r\n0,125;0\r\n0;2\r\n".encode("utf-16"))
    (tmp_path / "p.toml").write_text(
        'parameters.k = { range = [1, 2] }\nsystem.plant = [["k/s", 0], [0, "1/s"]]\n'
        'system.controller = "m.csv"'
    )
    assert sorted(im.load(tmp_path / "p.toml").at().poles().real) == pytest.approx([-2, -0.1875])


def test_an_empty_first_column_is_no_sign_of_a_numbered_heading():
    assert values(",0,1\n,-2,-3\n") == [[0, 1], [-2, -3]]
    assert values(",Matrix A,\n0,1,2\n1,-2,-3\n") == [[0, 1, 2], [1, -2, -3]]


@pytest.fixture
def load_column(tmp_path):
    def read(text):
        (tmp_path / "c.csv").write_bytes(text.encode())
        (tmp_path / "p.toml").write_text(
            'parameters.k = { range = [1, 2] }\ndefinitions.w = 2\nsystem.polynomial = "c.csv"'
        )
        return im.load(tmp_path / "p.toml")

    return read


@pytest.mark.parametrize(
    "text",
    ["coefficient\n1\n2\n3\n\n", "# Table 1\n1\n# next\n2\n3", "1\r\r\n2\r\r\n3\r\r\n"],
)
def test_a_column_of_coefficients(load_column, text):
    assert list(load_column(text).at().den[0][0]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        *((f"{first}\n2\n3", 1) for first in ("k", "k*w", "pi", "-x", "-", "~1", "about 1", "１")),
        ("k,1\nw,2", 1),
        ("1\n\n3", 2),
        ("a2,a1,a0\n1,2,", 2),
        ('1\n2\n""\n3', 3),
    ],
)
def test_what_may_be_an_entry_is_never_skipped(load_column, text, line):
    with pytest.raises(im.InputError, match=rf"c\.csv: line {line}\b"):
        load_column(text)
