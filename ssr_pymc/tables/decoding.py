"""From a text file's bytes to its text."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950"]
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_OTHER_LINE_ENDS = "\r\x0b\x0c\x85\u2028\u2029"
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, with Unix line ends, and a note if its encoding had to be assumed."""
    notes = []
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        encoding = _likely_code_page(data)
        notes.append(f"the encoding was taken to be {encoding} (if a heading is garbled, give `encoding`)")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"Unknown `encoding` {encoding!r}. Give one such as 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        raise ValueError(f"The text isn't valid {encoding} ({error}). Give the right `encoding`.") from None
    # DOS programs end a file with Ctrl-Z.
    text = _INVISIBLE.sub("", text).rstrip("\x1a\x00")
    if control := _CONTROL.search(text):
        row = text.count("\n", 0, control.start()) + 1
        raise ValueError(
            f"Row {row} holds the control character {control[0]!r}, so this isn't a text file, or it is damaged. "
            "Save the data as CSV or .xlsx, or give `encoding`."
        )
    if any(end in text for end in _OTHER_LINE_ENDS):
        text = re.sub(f"\r+\n|[{_OTHER_LINE_ENDS}]", "\n", text)
    return text, notes


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if abs(even - odd) > len(data[:4000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likely_code_page(data: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess garbles words but changes no number."""
    from charset_normalizer import from_bytes

    # Western text has its accents one or two at a time, which is too little for detection to go on.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        words = b" ".join(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", data[:20_000]))
        for match in from_bytes(words, cp_isolation=_CODE_PAGES):
            try:
                data.decode(match.encoding)
            except UnicodeDecodeError:
                continue
            return match.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
