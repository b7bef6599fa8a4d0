"""Text in the encodings that editors and spreadsheets save."""

import codecs

from critangle.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, told by its mark or by the zero byte beside each Latin letter."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) / 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def refuse_binary(raw: bytes, name: str) -> None:
    """`raw` may be only the start of the file."""
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{name} is a workbook or an archive; save the table as CSV")
    if b"\0" in raw.rstrip(b"\0") and not wide_encoding(raw):
        raise InputError(f"{name} is not RSF or text; convert field records with sfshotread")


def decode(raw: bytes, name: str) -> str:
    """Unicode, or else the Western Windows code page: digits and separators are alike in all."""
    refuse_binary(raw, name)
    if encoding := wide_encoding(raw):
        text = raw.decode(encoding, errors="replace")
    else:
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0\r\n ")
