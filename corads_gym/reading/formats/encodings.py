"""Finding a text file's encoding."""

import codecs
import re
from itertools import islice

from corads_gym.errors import InputError
from corads_gym.phrases import quoted
from corads_gym.reading import vocabulary

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOUBLE_BYTE = ("cp932", "gbk", "cp949", "cp950")
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    *_DOUBLE_BYTE,
    *(f"cp{n}" for n in range(1253, 1258)),
    "cp874",
)
_FIELD = re.compile(rb'[^,;\t"\r\n]+')
_WESTERN_SIGNS = re.compile(r"[€£\xa0–—\u2018\u2019“”„«»…•·°®©™×]|(?<![^\W\d])¥|(?<=[\dNn])[ºª]")


def as_utf8(raw: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, str]:
    """The text in `raw` as sound UTF-8, and the name of the encoding that it had."""
    name = encoding or _unicode_form(raw) or _code_page(raw, notes)
    if name == "utf-8" and raw.isascii():
        return raw, name
    try:
        return raw.decode(name).removeprefix("\ufeff").encode(errors="replace"), name
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(name, "ignore").count("\n") + 1
        raise InputError(
            f"Row {line} is not {name} text: it holds the byte {raw[error.start]:#04x}. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(
            f"--encoding {name!r} is not a text encoding. Use one such as utf-8 or cp1252."
        ) from error


def _unicode_form(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError("It is not text. Export the report as CSV, xlsx or Parquet.")
    if raw.isascii():
        return "utf-8"
    text = raw.decode("utf-8", "replace")
    damaged = text.count("\ufffd") - raw.count("\ufffd".encode())
    intact = len(text) - len(text.encode("ascii", "ignore")) - damaged
    # A few stray bytes among sound UTF-8 are damage to report, not a sign of a code page.
    return "utf-8" if intact >= 2 * damaged else None


def _code_page(raw: bytes, notes: list[str]) -> str:
    lines = islice((line for line in raw.splitlines() if not line.isascii()), 5000)
    fields = (field for line in lines for field in _FIELD.findall(line) if not field.isascii())
    sample = b"\n".join(list(dict.fromkeys(fields))[:300])
    readings = {}
    for name in _CODE_PAGES:
        try:
            readings[name] = sample.decode(name)
        except UnicodeDecodeError:
            continue
    plausible = _plausible(sample, readings)
    examples = {name: quoted(readings[name].split("\n")[0], 30) for name in plausible}
    if len({readings[name] for name in plausible}) != 1:
        choices = " or ".join(f"--encoding {name} for {text}" for name, text in examples.items())
        raise InputError(
            "It is not UTF-8, and its text does not show which encoding it has. "
            f"Save it as UTF-8, or pass {choices or '--encoding'}."
        )
    notes.append(
        f"The file is not UTF-8. Read it as {plausible[0]}, which gives {examples[plausible[0]]}; "
        "if that is garbled, pass --encoding."
    )
    return plausible[0]


def _plausible(sample: bytes, readings: dict[str, str]) -> list[str]:
    """The code pages that fit best: by column names, by Western spelling, then by statistics."""

    def known_names(text: str) -> int:
        # The name must owe its meaning to the letters in doubt, which "Revenue (€)" does not.
        return sum(
            vocabulary.is_known(name) > vocabulary.is_known(re.sub(r"[^ -~]", "?", name))
            for name in text.split("\n")[:40]
        )

    known = {name: known_names(text) for name, text in readings.items()}
    names = [name for name in readings if known[name] == max(known.values())]
    if "cp1252" in names:
        rest = _WESTERN_SIGNS.sub(" ", readings["cp1252"])
        words = [word for word in re.findall(r"[a-zA-Z\x80-\uffff]+", rest) if not word.isascii()]
        if all(len(word) < 40 and _is_western(word) for word in words):
            return ["cp1252"]
    # Double-byte text has its high bytes in pairs, which many words of an alphabet would not.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    is_paired = all(len(run) % 2 == 0 for run in runs)
    if is_paired and len(runs) >= 5:
        names = [name for name in names if name in _DOUBLE_BYTE] or names
    likeliest = _likeliest(sample, names, readings) if len(names) > 1 else names
    if len(runs) >= 5:
        return likeliest
    return [name for name in names if name in likeliest or (is_paired and name in _DOUBLE_BYTE)]


def _likeliest(sample: bytes, names: list[str], readings: dict[str, str]) -> list[str]:
    from charset_normalizer import from_bytes

    # Chinese decodes as Korean, but then comes out partly in Chinese characters.
    if "cp949" in names and len(names) > 1 and re.search("[\u4e00-\u9fff]", readings["cp949"]):
        names = [name for name in names if name != "cp949"]
    matches = list(from_bytes(sample, cp_isolation=names, preemptive_behaviour=False))
    close = [
        str(match)
        for match in matches
        if match.chaos <= matches[0].chaos + 0.02 and match.coherence >= matches[0].coherence - 0.1
    ]
    return [name for name in names if readings[name] in close] or names


def _is_western(word: str) -> bool:
    """Whether `word` has accents among plain letters; other scripts misread give long runs."""
    if word in "àéèÀÉÈ":
        return True
    letters = re.fullmatch(r"[a-zA-ZÀ-ÏÑ-ÖØ-Üß-ïñ-öø-üœŒ]+", word)
    return bool(letters and re.search("[a-zA-Z]", word) and not re.search(r"[^a-zA-Z]{3}", word))
