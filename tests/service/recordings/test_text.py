"""Delimited text: one table in many spellings, and what is refused."""

import gzip
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livesampen_service import recordings
from livesampen_service.recordings import ChoiceError, RecordingError
from livesampen_service.recordings.text import decimals, decoding

NAN = math.nan
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


@st.composite
def spelled_tables(draw):
    """The bytes of a table with a time column, the name of its signal, and its samples."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    samples = random.normal(one_of(0, 900), 80, one_of(20, 70)).round(one_of(0, 1, 2, 4))
    samples[random.random(len(samples)) < one_of(0, 0.1)] = NAN
    delimiter, decimal = one_of(",", ", ", ";", "\t", " ", "   "), one_of(".", ",")
    quote = '"' if decimal in delimiter else one_of("", '"')
    missing = one_of("NA", "NaN", "nan", "" if delimiter.strip(" ") or quote else "NA")
    name = one_of("Größe", "ECG", "rr")
    table = [[one_of("time", "Time", "TIMESTAMP"), name], *one_of([], [["s", "µV"]])]
    for index, sample in enumerate(samples):
        value = missing if math.isnan(sample) else f"{sample:.10g}"
        table.append([cell.replace(".", decimal) for cell in (f"{index / 4:.2f}", value)])
    end = one_of("", delimiter)
    lines = [delimiter.join(quote + cell + quote for cell in row) + end for row in table]
    for extra in one_of([], [""], ["", "# a remark, with; signs 12"]):
        lines.insert(draw(st.integers(0, len(lines))), extra)
    title = one_of([], ["Café study, visit 2"], ["% exported 2024-01-05", "Subject: 7", ""])
    text = one_of("\n", "\r\n", "\r").join([*title, *lines, *one_of([], [""], ["", ""])])
    data = text.encode(one_of(*ENCODINGS))
    return one_of(data, gzip.compress(data, mtime=0)), name, samples


@given(spelled_tables())
@settings(max_examples=200, derandomize=True, database=None, deadline=None)
def test_every_spelling_gives_the_same_samples(table):
    data, name, samples = table
    for column in (None, name.swapcase()):
        found = recordings.read_upload(data, "", column)
        np.testing.assert_array_equal(found.samples, samples)
        assert (found.name, found.column) == (name, 2)


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        ("812", [812]),
        ('A study\nExported today\n""\n812\n790\n', [812, 790]),
        ('rr\n""\n812\n790\n', [NAN, 812, 790]),
        ("Patient 12, morning\n\n812,50\n790,05\n805,25\n", [812.5, 790.05, 805.25]),
        ("812\n790\n805\n\x1a", [812, 790, 805]),
        ("812,\n790,\n805,\n", [812, 790, 805]),
        ("812, 790, 805, 799", [812, 790, 805, 799]),
        ("0,5 -1,25 3,5 2,75", [0.5, -1.25, 3.5, 2.75]),
        ("rr\n812,5\n790,25\n805,5\n", [812.5, 790.25, 805.5]),
        ("0,812\n1,020\n0,790\n", [0.812, 1.02, 0.79]),
        (
            "".join(f"{812 - n % 3},{n}\n" for n in range(10)),
            [812 - n % 3 + n / 10 for n in range(10)],
        ),
        ("A title\n0,812\n4,790\n8,805\n", [812, 790, 805]),
        ('rr\n"1,012.5"\n987.5\n', [1012.5, 987.5]),
        ("rr\n1.012,5\n987,5\n", [1012.5, 987.5]),
        ("x\n−1.5\n+2E1\n.5\n", [-1.5, 20, 0.5]),
        ('rr\nNA\n812\n""\n#N/A\nnull\n790\n', [NAN, 812, NAN, NAN, NAN, 790]),
        ("t,rr\n1,812\n2,\n3\n,\n4,790\n5,805\n", [812, NAN, NAN, 790, 805]),
        ('t,rr,note\n1,812,"a\n\n2,""b"""\n2,790,\n3,805,\n', [812, 790, 805]),
        ("beat,stride time\n1,1.1\n2,0.9\n3,1.2\n4,1.0\n", [1.1, 0.9, 1.2, 1]),
        ("x;note\n;rest\n5;rest\n;rest\n3;walk\n4;walk\n", [NAN, 5, NAN, 3, 4]),
        ("t,v\n0,0\n1,2\n2,4\n3,6\n", [0, 2, 4, 6]),
    ],
)
def test_small_table(read, text, samples):
    np.testing.assert_array_equal(read(text).samples, samples)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Интервал между ударами", "cp1251"), ("Länge µ", "cp1252")]
)
def test_names_in_a_code_page(read, name, encoding):
    found = read(f"t;{name};b\n1;5;7\n2;3;1\n3;4;2\n".encode(encoding), name.upper())
    assert (found.name, found.samples.tolist()) == (name, [5, 3, 4])


@pytest.mark.parametrize("column", [2, "2", "ecg", "ECG [uV]", " Ecg "])
def test_column_by_number_or_name(read, column):
    assert read("a,ecg [uV],b\n1,5,7\n9,3,1\n", column).samples.tolist() == [5, 3]


def test_column_answers_to_its_name_above_a_unit_that_is_not_known(read):
    assert read("load,torque\nstone,ftlb\n1,5\n9,3\n", "torque").samples.tolist() == [5, 3]


@pytest.mark.parametrize(
    ("text", "column", "outcomes"),
    [
        ("1,234\n1,100\n2,345\n", None, [[1.234, 1.1, 2.345], [1234, 1100, 2345], None]),
        ("rr\n987\n1,012\n", None, [[987, 1.012], [987, 1012]]),
        ("rr\n987\n1.012\n", None, [[987, 1012], [987, 1.012]]),
        ("t,a,b\n1,5,7\n2,3,1\n3,4,2\n", None, [[5, 3, 4], [7, 1, 2]]),
        ("a,b\n5,7\n3,1\n", "c", [[5, 3], [7, 1]]),
        ("a,b\n5,7\n3,1\n", 0, [[5, 3], [7, 1]]),
        ("x,x,y\n5,7,0\n3,1,0\n", "x", [[5, 3], [7, 1]]),
    ],
)
def test_doubt_lists_choices_that_settle_it(read, text, column, outcomes):
    with pytest.raises(ChoiceError) as raised:
        read(text, column)
    for choice, outcome in zip(raised.value.choices, outcomes, strict=True):
        assert f"{choice.option}={choice.value!r}" in str(raised.value)
        if outcome:
            assert read(text, **{choice.option: choice.value}).samples.tolist() == outcome


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("time,rr\n", "no samples"),
        ("rr\n812\n\n# c\nabc\n805\n", "line 5: 'abc' in rr"),
        ("t,rr\n0,abc\n1,812\n2,790\n3,805\n", "line 2: 'abc' in rr"),
        ("inf\n812\n790\n", "line 1: 'inf'"),
        ("812\n1e999\n790\n", "line 2: '1e999'"),
        ("812\n1_000\n790\n", "line 2: '1_000'"),
        ("rr\n#DIV/0!\n812\n790\n", "line 2: '#DIV/0!'"),
        ("t,rr\n1,812\n2,790,5\n3,805\n4,799\n", "line 3: .* has 3 cell"),
        ('t,rr\n1,812\n2,"790\n3,805\n4,799\n', "line 3: a quote is not closed"),
        ("t,rr\n1,812\n2,790\n3,805\nTotal,2407\n", "line 5: the row 'Total' is a summary"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress(b"812\n" * 999)[:-9], "gzip file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_refusal_names_its_cause(read, text, message):
    with pytest.raises(RecordingError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("A study\nt,rr\n1,812\n2,790\n3,805\n", "skipped 1 line"),
        ("rr\n812\n\n790\n", "blank lines among the samples, from line 3"),
        ('A study\n""\n812\n790\n', "missing first sample"),
        ("0\n812\n790\n", "took line 1 as samples"),
        ("rr\n812,5\n790,5\n", "decimal signs"),
        ("t,rr,note\n1,812,a\n2,790,b\n3,805,c\n4,7", "line 5 lacks cells"),
        ("time\n0.25\n0.5\n0.75\n", "seems to be time"),
    ],
)
def test_what_could_be_meant_otherwise_is_noted(read, text, note):
    (found,) = read(text).notes
    assert note in found


def test_plain_table_has_no_notes(read):
    assert read("# a remark\n" * 1500 + "rr\n\n812\n790\n\n\n").notes == ()


def test_names_cannot_steer_a_terminal(read):
    assert read("\x1b[31mrr\n812\n790\n").name == "[31mrr"


@pytest.mark.parametrize("block", [301, 512, 777])
def test_blocks_may_end_anywhere(read, monkeypatch, block):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", block)
    samples = np.random.default_rng(block).integers(700, 1100, 2000)
    remarks = {0: '"a\r\nb\r\nc"', 1: "# x", 2: '"é;"'}
    rows = [f"{n};{value};{remarks.get(n % 47, '')}" for n, value in enumerate(samples)]
    text = "\r\n".join(["t;rr;remark", *rows])
    assert np.array_equal(read(text).samples, samples)
    with pytest.raises(RecordingError, match=f"line {text.count(chr(10)) + 2}: 'x' in rr"):
        read(text + "\r\n2000;x;")


def test_many_empty_columns_are_listed_in_place_of_being_read_one_by_one(read):
    text = ",".join(f"c{n}" for n in range(50)) + "\n" + "5,\n3,\n4,\n"
    with pytest.raises(ChoiceError, match="50 columns"):
        read(text)
    assert read(text, "c0").samples.tolist() == [5, 3, 4]


def test_column_that_fills_only_after_the_lines_studied(read):
    text = "t,rr\n" + "".join(f"{n},{'' if n < 1500 else n % 7}\n" for n in range(1600))
    np.testing.assert_array_equal(
        read(text).samples, [NAN] * 1500 + [n % 7 for n in range(1500, 1600)]
    )


@pytest.mark.parametrize("point", ".,")
def test_fast_conversion_is_pythons_or_declines(point):
    chance = random.Random(point)

    def cell():
        whole, part = ("".join(chance.choices("0123456789", k=chance.randrange(10))) for _ in "ab")
        return chance.choice(["", "-"]) + whole + chance.choice(["", "."]) + part

    for _ in range(400):
        cells = [cell() for _ in range(chance.randint(1, 6))]
        text = "\n".join(f"a;{each.replace('.', point)}" for each in cells)
        found = decimals.columns(text, ";", 2, [(1, point)])
        assert (found is not None) == all(1 <= sum(map(str.isdigit, each)) <= 15 for each in cells)
        if found is not None:
            assert found[0].tobytes() == np.array([float(each) for each in cells]).tobytes()


@pytest.mark.parametrize("text", ["1,2\n3\n4,5,6", "1,2\n3,4-5", "1,2\n3,4.5.6", "1,2\n3,1e5"])
def test_fast_conversion_declines_what_is_not_regular(text):
    assert decimals.columns(text, ",", 2, [(1, ".")]) is None


def test_long_numbers_are_rounded_as_python_rounds_them(read):
    random = np.random.default_rng(0)
    values = random.normal(size=3000) * 10.0 ** random.integers(-300, 300, 3000)
    for pattern in ("{!r}", "{:.18e}", "{:.25g}"):
        assert np.array_equal(read("\n".join(map(pattern.format, values.tolist()))).samples, values)
