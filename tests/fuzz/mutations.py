"""Ways to spoil a valid file that keep most of its structure, so that the damage gets past the first checks."""

import gzip
import json
import re
import zipfile
from functools import partial
from io import BytesIO
from random import Random

NUMBERS = [
    *("0", "-0", "1", "-1", "2", "3", "4", "0.5", "24", "25", "60", "100", "-100", "1000", "5000", "1e6"),
    *("1e8", "-1e8", "1e7", "0.001", "1e-6", "0.999999999", "1e9", "-1e9", "999999999"),
    *("1e10", "1e308", "-1e308", "1e400", "1e-9", "1e-300", "5e-324"),
    *("nan", "NaN", "inf", "-inf", "Inf", "Infinity", str(2**31), str(2**63)),
    *("0x" + "f" * 5000, "9" * 20, "9" * 400, "9" * 5000),
]
SPELT_NUMBERS = [
    "1,5",
    "1,234",
    '"1,234"',
    "$5",
    "($5)",
    "5%",
    "(",
    "$",
    "-",
    ".",
    "1e",
    "0x10",
    "1_0",
    "²",
    "٣",
    "1/0",
]
TIMES = [
    *("0001-01-01", "0001-01-01 00:00", "0001-01-01T00:00:00+14:00", "0001-01-01 00:00:00", "1/1/0001", "12/31/9999"),
    *("9999-12-31", "9999-12-31 23:59:59", "9999-12-31T23:00:00-12:00", "9999-12-31 24:00", "1900-01-01 00:00:00"),
    *("1969-12-31T23:59:59Z", "1970-01-01T00:00:00Z", "1970-01-01T00:00:00+14:00", "1970-01-01", "2001-01-01T00:00Z"),
    *("2199-12-31T23:55:00Z", "2199-12-31T23:00:00-12:00", "2199-12-31", "2198-12-31T23:00:00Z", "2200-01-01 00:00"),
    *("2024-03-10 02:30", "2024-11-03 01:30", "2024-03-10", "2024-11-03", "2024-02-30", "2024-07-10 17:00:00.5"),
    *("2024-07-10T17:00:00+99:00", "2024-07-10 17:00 UTC+99", "2024-07-10 17:00 PDT", "7/10/24", "45483.5"),
    *("24:00", "25:61", "00:00", "12:00 AM", "99999999999999999999:00"),
]
TEXTS = [
    *("", " ", "NA", "null", "true", "false", "SYSTEM", "main", "x" * 199, "x" * 201, "x" * 5000, "a.b", "a." * 2000),
    *("\0", "a\0b", "\ud800", "\\ud800", "\\u0000", "\ufeff", "\u2028", "İ", "ß", "😀", "\n", "\r", "\t"),
    *('"', "'", "[", "]", "{", "}", ";", ",", "%", "=", "<", "&", "\\", ":", "...", "[]", "{}", "[" * 2000),
]
_JSON_VALUES = [None, True, [], {}, [[]], [None], {"": 0}, [0], [0, 0], [[0, 0]]]
_TIME = r"\d{4}-\d\d-\d\d(?:[T ][\d:]+(?:Z|[+-]\d\d:\d\d)?)?|\d\d?/\d\d?/\d{4}|\d\d:\d\d"
_TOKEN = re.compile(rf"(?P<time>{_TIME})|(?P<number>-?\d+(?:\.\d+)?(?:e-?\d+)?)|[^\W\d]\w*")


def mutated(name: str, text: str, random: Random) -> bytes:
    """Return the file after one to three changes, most often as UTF-8."""
    ways = _WAYS_BY_SUFFIX.get(name.rpartition(".")[2], []) + _WAYS_FOR_ANY_TEXT
    for _ in range(random.choice((1, 1, 1, 2, 3))):
        text = random.choice(ways)(text, random) if text.strip() else text
    if random.random() < 0.9:
        return text.encode("utf-8", "surrogatepass")
    data = random.choice((bytes, partial(gzip.compress, mtime=0), _zipped))(
        text.encode(random.choice(_ENCODINGS), "replace")
    )
    place = random.randrange(len(data) + 1)
    return random.choice((data, data[:place], data[:place] + random.randbytes(1) + data[place + 1 :]))


def _zipped(data):
    whole = BytesIO()
    with zipfile.ZipFile(whole, "w") as archive:
        archive.writestr(zipfile.ZipInfo("table.csv"), data, zipfile.ZIP_DEFLATED)
    return whole.getvalue()


def _in_place_of(old, random):
    """Most often a value of the same sort, since any other is refused at once."""
    token = _TOKEN.fullmatch(old)
    alike = {"time": TIMES, "number": NUMBERS}.get(token and token.lastgroup, TEXTS)
    return random.choice(random.choice((alike,) * 8 + (NUMBERS, SPELT_NUMBERS, TIMES, TEXTS)))


def _replace_token(text, random):
    if not (tokens := list(_TOKEN.finditer(text))):
        return text
    values = [token for token in tokens if token.lastgroup]
    token = random.choice(values if values and random.random() < 0.7 else tokens)
    new = random.choice(tokens)[0] if random.random() < 0.2 else _in_place_of(token[0], random)
    if random.random() < 0.25:  # everywhere, so that what refers to it still does
        return _TOKEN.sub(lambda other: new[:300] if other[0] == token[0] else other[0], text)
    return text[: token.start()] + new + text[token.end() :]


def _move_dates(text, random):
    day = random.choice(("0001-01-01", "1970-01-01", "2024-03-10", "2024-11-03", "2199-12-31", "9999-12-31"))
    return re.sub(r"\d{4}-\d\d-\d\d", day, text)


def _splice(text, random):
    place = random.randrange(len(text))
    return text[:place] + random.choice(("", random.choice(TEXTS))) + text[place + random.randrange(3) :]


def _truncate(text, random):
    return text[: random.randrange(len(text))]


def _change_lines(text, random):
    lines = text.splitlines(keepends=True)
    one, other = random.randrange(len(lines)), random.randrange(len(lines))
    change = random.choice(("drop", "repeat", "swap", "end early"))
    if change == "swap":
        lines[one], lines[other] = lines[other], lines[one]
    elif change == "end early":
        del lines[random.choice((1, 2, one)) :]
    else:
        lines[one : one + 1] = [] if change == "drop" else [lines[one]] * 2
    return "".join(lines)


def _change_cell(text, random):
    rows = [line.split(",") for line in text.splitlines()]
    row = random.choice(rows)
    column = random.randrange(len(row))
    row[column] = _in_place_of(row[column], random)
    return "".join(",".join(row) + "\n" for row in rows)


def _change_column(text, random):
    rows = [line.split(",") for line in text.splitlines()]
    column = random.randrange(len(rows[-1]))
    change, filling = random.choice(("drop", "repeat", "blank", "fill")), _in_place_of(rows[-1][column], random)[:300]
    for number, row in enumerate(rows):
        cell = row[column : column + 1]
        changed = {"drop": [], "repeat": cell * 2, "blank": [""], "fill": [filling]}[change]
        row[column : column + 1] = cell if number == 0 and change in ("blank", "fill") else changed
    return "".join(",".join(row) + "\n" for row in rows)


def _change_json(text, random):
    """Drop, repeat or retype one member of one line's JSON."""
    lines = text.splitlines()
    number = random.randrange(len(lines))
    try:
        root = json.loads(lines[number])
    except (ValueError, RecursionError):
        return text
    if not (members := list(_members(root))):
        return text
    parent, key = random.choice(members)
    change = random.choice(("drop", "repeat", "retype", "retype"))
    if change == "drop":
        del parent[key]
    elif change == "repeat" and isinstance(parent, list):
        parent.append(parent[key])
    else:
        parent[key] = random.choice(random.choice((_JSON_VALUES, _JSON_VALUES, TEXTS, TIMES)))
    lines[number] = json.dumps(root)
    return "\n".join(lines)


def _members(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from _members(value[key])


def _change_assignment(text, random):
    """Give one `key = value` a value of another type."""
    if not (values := list(re.finditer(r"(?<==) ?[^,}\n]+", text))):
        return text
    old = random.choice(values)
    texts = [json.dumps(random.choice(pool)) for pool in (TEXTS, TIMES)]
    new = random.choice((*texts, random.choice(TIMES), "[]", "{}", "[[]]", "[{}]", "{a = 1}", "true", "[2024-07-10]"))
    return text[: old.start()] + new + text[old.end() :]


_ENCODINGS = ("utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
_WAYS_FOR_ANY_TEXT = [*[_replace_token] * 8, _move_dates, _splice, _truncate, _change_lines, _change_lines]
_WAYS_BY_SUFFIX = {
    "csv": [_change_cell] * 4 + [_change_column] * 3,
    "json": [_change_json] * 5,
    "jsonl": [_change_json] * 6,
    "toml": [_change_assignment] * 5,
    "txt": [_change_assignment] * 5,
}
