import io
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from critangle import Gather, InputError, Table
from critangle.io.datasets import load, read_dataset, save
from critangle.io.header import END_OF_HEADER, Axis, Header, plain
from critangle.io.reader import Reader
from critangle.io.writer import binary_name, describe, write_packed
from support import run, shared

TIMES, OFFSETS = 0.004 * np.arange(4), np.array([100.0, 125, 150])
VALUES = 1000 * TIMES + OFFSETS[:, None]
AXES = "n1=4 d1=0.004 n2=3 o2=100 d2=25"


def packed(header, data=None):
    data = VALUES.astype("=f4").tobytes() if data is None else data
    return f'{header} in="stdin"\n'.encode() + END_OF_HEADER + data


def gather_in(raw):
    (gather,) = read_dataset(Reader(io.BytesIO(raw), "a.rsf"))
    return gather


def assert_is_the_gather(gather):
    assert gather.data == pytest.approx(VALUES)
    assert gather.times == pytest.approx(TIMES)
    assert gather.offsets == pytest.approx(OFFSETS)


@pytest.mark.parametrize(
    "form", ["native", "xdr", "ascii", "int", "short", "packed_xdr", "piped_km"]
)
def test_what_madagascar_wrote_is_read_from_a_file_and_by_a_program(form):
    path = shared(f"rsf/{form}.rsf")
    assert_is_the_gather(*load(path))
    source = f"cat {path} |" if "_" in form else f"< {path}"
    run(f"{source} sffkmute vmin=1e-6 vmax=2e-6 taper=0 > out.rsf")
    assert_is_the_gather(*load("out.rsf"))


def test_complex_samples_are_read_but_are_no_gather():
    with Reader.open(shared("rsf/complex.rsf")) as reader:
        assert reader.read_all() == pytest.approx(VALUES + 0j)
    with pytest.raises(InputError, match="sfreal"):
        load(shared("rsf/complex.rsf"))


def test_a_quoted_binary_with_a_space_in_its_name():
    Path("my data").mkdir()
    VALUES.astype("=f4").tofile("my data/a.rsf@")
    Path("a.rsf").write_text(f'{AXES} in="my data/a.rsf@"')
    assert_is_the_gather(*load("a.rsf"))
    run("sffkmute < a.rsf vmin=1e-6 vmax=2e-6 'datapath=my data/' > b.rsf")
    assert_is_the_gather(*load("b.rsf"))
    assert Path("my data/b.rsf@").exists()


@pytest.mark.parametrize(
    "header",
    [
        f'{AXES} label2="" unit2= label1=',
        f"n1=9 n3=7 unit2=km\n{AXES} n3=1 unit2=m",
        f'{AXES} title="n1=9 in=elsewhere"',
        f'{AXES} title="never closed\nlabel1=Time',
        f"\ufeff{AXES}".replace(" ", "\r\n"),
        'n1=4 d1=4 unit1="ms" n2=3 o2=328.08399 d2=82.020997 unit2="Feet"',
    ],
)
def test_headers_as_they_come(header):
    assert_is_the_gather(gather_in(packed(header)))


def test_xdr_packed_behind_the_header():
    raw = packed(f"{AXES} data_format=xdr_float", VALUES.astype(">f4").tobytes())
    assert_is_the_gather(gather_in(raw))


def test_the_end_of_the_header_is_found_across_blocks():
    for padding in range(16335, 16345):
        assert_is_the_gather(gather_in(packed(AXES + " " * padding)))


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"", "is empty"),
        (packed(AXES)[:-1], "truncated"),
        (packed(f"{AXES} data_format=ascii_float", b"1 2 3"), "truncated"),
        (packed(f"{AXES} data_format=ascii_float", b"1 two " * 6), "not a number"),
        (f"{AXES} in=gone.rsf@".encode(), "in=gone.rsf@, are missing"),
        (packed(f"{AXES} n2=-3"), "n2=-3"),
        (packed(f"{AXES} d1=nan"), "d1=nan"),
        (packed(f"{AXES} d1=0"), "must be positive"),
        (packed(f"{AXES} n1=1e12"), "truncated"),
        (packed(f"{AXES} n2=2000000000"), "past the limit"),
        (packed(f"{AXES} unit2=furlong"), "unit2=furlong"),
        (packed(f"{AXES} data_format=native_quad"), "native_quad"),
        (packed(f'{AXES} fields="a,b"'), "2 fields for 4 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(raw, cause):
    with pytest.raises(InputError, match=cause):
        gather_in(raw)


@pytest.mark.parametrize("key", ["in", "n1", "d1", "label1", "data_format"])
def test_a_header_value_is_never_run(key):
    for value in ("`touch ran`", "$(touch ran)", "touch ran |", "open('ran','w')"):
        Path("a.rsf").write_bytes(packed(AXES).replace(b"\n", f' {key}="{value}"\n'.encode(), 1))
        try:
            assert load("a.rsf").notes[key] == value
        except InputError as error:
            assert value in str(error)
    assert os.listdir() == ["a.rsf"]


@given(st.lists(st.sampled_from([*"\"'\\\n\r\t= \x0c\x04\0é", "n1=9", "in=x", "a" * 500])))
def test_no_text_can_assign_another_key(pieces):
    text, stream = "".join(pieces), io.BytesIO()
    values = {"title": text, f"{text} ": 1}
    write_packed(stream, describe(text, [Axis(2, label=text)], values, Header()), [np.ones(2)])
    reader = Reader(io.BytesIO(stream.getvalue()))
    assert reader.read_all().tolist() == [1, 1]
    assert reader.header.values["title"] == plain(text)
    assert len(reader.header.values) == 9  # the axis's five, title, data_format, esize and in


@given(
    arrays(np.float32, array_shapes(max_dims=4, min_side=2, max_side=4)),
    st.floats(-1e6, 1e6),
    st.floats(1e-9, 1e4),
)
def test_what_is_written_reads_back(data, origin, step):
    axes, stream = [Axis(n, origin, step) for n in data.shape[::-1]], io.BytesIO()
    older = Header.parse(b"n1=7 n2=7 n3=7 n4=7 n5=7 data_format=xdr_int fields=a site=north")
    write_packed(stream, describe("test", axes, {}, older), [data])
    reader = Reader(io.BytesIO(stream.getvalue()))
    np.testing.assert_array_equal(reader.read_all(), data)
    assert reader.header.axis(1).samples == pytest.approx(axes[0].samples, rel=1e-9, abs=1e-7)
    assert (reader.header.values["site"], reader.header.values["fields"]) == ("north", "")


def test_a_table_that_was_read_can_change_its_shape():
    save(Table.of({"offset": [1, 2, 3], "rms": 5}, {"method": "slope"}), "a.rsf")
    save(load("a.rsf").select(slice(2)), "b.rsf")
    assert load("b.rsf").values.tolist() == [[1, 5], [2, 5]]
    assert load("b.rsf").notes["method"] == "slope"


@pytest.mark.parametrize("names", [["a,b"], ['a"'], [f"column{i}" for i in range(200)]])
def test_names_that_would_not_read_back_are_refused(names):
    with pytest.raises(InputError, match="do not fit"):
        save(Table.of(dict.fromkeys(names, 1)), "a.rsf")
    assert not os.listdir()


@pytest.mark.filterwarnings("ignore")
def test_damaged_files_are_read_or_refused():
    save(Gather(VALUES, 0.004, [1, 5, 6]), "irregular.rsf")
    save(Table.of({"offset": OFFSETS, "rms": 1}), "table.rsf")
    # Without its first line, which holds the date, a file is the same in every run.
    seeds = [Path(name).read_bytes().partition(b"\n")[2] for name in os.listdir()]
    seeds = [*sorted(seeds), packed(f"{AXES} data_format=ascii_int", b"7 " * 12)]
    pieces = [bytes([c]) for c in b'"= \n-.e09\0\xff'] + [b"", b"9" * 30, END_OF_HEADER]
    pieces += [b" n3=2 ", b" n9=1e9 ", b" esize=0 ", b" label1=Offset ", b" label3=azimuth "]
    rng, refused = np.random.default_rng(3), 0
    for _ in range(2000):
        raw = seeds[rng.integers(len(seeds))]
        for place in rng.integers(len(raw), size=rng.integers(1, 4)):
            raw = raw[:place] + pieces[rng.integers(len(pieces))] + raw[place + rng.integers(3) :]
        try:
            data = read_dataset(Reader(io.BytesIO(raw)))
            assert len(data if isinstance(data, Table) else list(data))
        except InputError:
            refused += 1
    assert 400 < refused < 1800


def test_the_binary_goes_where_madagascar_puts_it(monkeypatch):
    Path("home").mkdir()
    monkeypatch.setenv("HOME", "home")
    monkeypatch.delenv("DATAPATH")
    header = Path("a.rsf")
    assert binary_name(header, None) == "./a.rsf@"
    Path("home/.datapath").write_text("datapath=/one/\nanother-host datapath=/other/\n")
    assert binary_name(header, None) == "/one/a.rsf@"
    monkeypatch.setenv("DATAPATH", "/two/")
    assert binary_name(header, None) == "/two/a.rsf@"
    Path(".datapath").write_text("datapath=/three/")
    assert binary_name(header, None) == "/three/a.rsf@"
    assert binary_name(header, "/four/") == "/four/a.rsf@"
    assert binary_name(Path("x/a.rsf"), None) != binary_name(Path("y/a.rsf"), None)
