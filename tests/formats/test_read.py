import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
from pathlib import Path

import pytest
from formats.samples import COVER, CSV, GENERAL, HS, JSONL, MPS, ORLIB, PATH, SAMPLES, parse
from onlinecip._errors import FormatError, InvalidInputError
from onlinecip.formats import read
from onlinecip.formats._bytes import compression

DATA = Path(os.environ.get("ONLINECIP_DATA", Path(__file__).parents[3] / "shared" / "data"))
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress]
SAVED_AS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n") + "  \n",
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "no last newline": str.rstrip,
    "dos end mark": lambda text: text + "\x1a",
    "gz": lambda text: gzip.compress(text.encode("utf-16")),
    "gz twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("format", SAMPLES)
def test_content_alone_gives_the_instance(format, saved_as):
    text, expected = SAMPLES[format]
    assert parse(SAVED_AS[saved_as](text)) == expected


@pytest.mark.parametrize("format", SAMPLES)
def test_named_format_and_index_base(format):
    text, expected = SAMPLES[format]
    instance = read(io.StringIO(text), format.upper())
    assert instance == expected
    assert instance.index_base == (format in ("orlib", "rail", "hs", "ds"))


@pytest.mark.parametrize("name", ["a.txt", "a.jsonl", "a.mps", "a.csv", "a.gz"])
@pytest.mark.parametrize("format", ["hs", "csv", "jsonl", "orlib"])
def test_content_outranks_the_name(tmp_path, name, format):
    text, expected = SAMPLES[format]
    (tmp_path / name).write_bytes(text.encode())
    assert read(tmp_path / name) == expected


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(ORLIB.encode()))))
    assert read("-") == COVER
    with pytest.raises(FormatError, match="<stdin>: the file is empty"):
        read("-")


@pytest.mark.parametrize(("text", "line"), [(CSV, 3), (JSONL, 1), (MPS, 10)])
def test_a_code_page_is_asked_for_when_it_matters(text, line):
    with pytest.raises(FormatError, match=r"0xE9.*--encoding") as caught:
        parse(text.encode("cp1252"))
    assert caught.value.line == line
    assert parse(text.encode("cp1252"), encoding="cp1252") == GENERAL


@pytest.mark.parametrize(
    ("first_line", "text", "expected"),
    [("c é", HS, PATH), ("Données 2", ORLIB, COVER), ("* é", MPS, GENERAL), ("é", CSV, GENERAL)],
)
def test_a_code_page_in_a_title_or_comment_is_harmless(first_line, text, expected):
    assert parse(first_line.encode("cp1252") + b"\n" + text.encode()) == expected


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_damaged_compression(compress):
    data = compress(ORLIB.encode())
    for damaged in (data[:-5], data[:25] + b"\xff" * 9 + data[34:]):
        with pytest.raises(FormatError, match="truncated or damaged"):
            parse(damaged)


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_expansion_is_limited(compress, monkeypatch):
    monkeypatch.setattr(compression, "ALWAYS_ALLOWED_BYTES", 1000)
    assert parse(compress(ORLIB.encode())) == COVER
    with pytest.raises(FormatError, match="limit"):
        parse(compress(ORLIB.encode() + b" " * 10**6))


def test_an_endless_stream_is_cut_off(monkeypatch):
    class Endless:
        def read(self, size):
            return b" " * size

    monkeypatch.setattr(compression, "MAX_BYTES", 10**6)
    with pytest.raises(FormatError, match="limit"):
        read(Endless())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "empty"),
        (b"PK\x03\x04\0", "workbook"),
        (b"3 4\n1\0", "line 2: found a NUL"),
        (b"some prose\n", "not recognised.*--format"),
        (ORLIB.encode("utf-16")[:-1], "line 5: the text is truncated"),
    ],
)
def test_unreadable_content(content, message):
    with pytest.raises(FormatError, match=message):
        parse(content)


@pytest.mark.parametrize("option", [{"format": "xls"}, {"encoding": "x"}, {"variables": "v.csv"}])
def test_bad_options(option):
    with pytest.raises(InvalidInputError, match=next(iter(option))):
        parse(ORLIB, **option)


@pytest.mark.skipif(not DATA.is_dir(), reason="the benchmark instances are absent")
def test_benchmark_instances_read_with_no_format_or_name():
    instances = {path.name: read(path) for path in DATA.glob("*.gz")}
    for name, instance in instances.items():
        assert parse((DATA / name).read_bytes()) == instance
    for name, shape in [
        ("rail507.gz", (507, 63009)),
        ("scp41.txt.gz", (200, 1000)),
        ("bus1.sc.gz", (454, 2241)),
        ("gemat1.hgr.gz", (4929, 10595)),
        ("ramos3.mps.gz", (2187, 2187)),
    ]:
        assert instances[name].to_scipy().shape == shape
    assert set(instances["ramos3.mps.gz"].coefficients) == {1}
