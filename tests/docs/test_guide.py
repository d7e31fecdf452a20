"""The guide's commands, run in reading order in one folder, as a reader would run them."""

import subprocess
import tomllib
from contextlib import nullcontext
from datetime import date, datetime
from itertools import chain, pairwise
from pathlib import Path
from types import SimpleNamespace

import orjson
import zstandard

from flexreplay.comparison.study_file import read_study
from tests.docs.guide_pages import GUIDE, ROOT, blocks, commands, pages
from tests.streams.sources.caiso_layouts import eia_mix, eia_prices, mix_rows
from tests.support import event, outage, write_jsonl

OFFLINE = {"--version", "init", "import", "replay", "explain", "compare", "report", "audit", "score", "schema"}
"""No other command is ever run here: they reach CAISO, need a broker, or take a whole day. Their flags are checked."""
NOT_AT_HAND = ("--broker", "fleet.jsonl", "hubs.jsonl", "shadow/events.jsonl", "july-*.jsonl.zst")
"""These need a broker, pglib's cases, what a shadow fetched, or a month of logs."""

REAL_DAY = date(2024, 10, 23)
FIRST_HOUR = {"day.jsonl.zst": "2020-07-15T00:{:02}:00-08:00", "real.jsonl.zst": "2024-10-23T00:{:02}:00-07:00"}
"""The logs of whole days, of which only ten minutes are cleared."""
WITHOUT_SLOW_RUNS = ["--set", "day_ahead.design=none", "--set", "stuc.enabled=false", "--set", "fmm.enabled=false"]


def write_the_readers_files():
    Path("tests").symlink_to(ROOT / "tests")
    Path("caiso_gen_all_5min_2024Q4.csv").write_text(eia_mix(mix_rows(REAL_DAY)))
    Path("caiso_lmp_rt_5min.csv").write_text(eia_prices(REAL_DAY, 5))
    start = FIRST_HOUR["real.jsonl.zst"].format(0)
    price = event("published_price", at=start, start=start, run="RTD", location="TH_NP15_GEN-APND", lmp=40)
    write_jsonl(Path("prices.jsonl"), price)
    start = FIRST_HOUR["day.jsonl.zst"].format(5)
    write_jsonl(Path("outage.jsonl"), outage(start, at=start, resource="107_CC_1"))


def shortened(arguments):
    """The last value of a repeated option wins, so these additions move the page's times into the first ten minutes."""
    if arguments[:2] == ["import", "rts-gmlc"]:
        return [*arguments, "--history-days", "1"]
    if arguments[0] == "explain" and arguments[1].startswith("out/"):
        log = "real.jsonl.zst" if arguments[1] == "out/real" else "day.jsonl.zst"
        return [*arguments, "--interval", FIRST_HOUR[log].format(5)]
    if arguments[0] in ("replay", "compare") and arguments[1] in FIRST_HOUR:
        minute = FIRST_HOUR[arguments[1]].format
        start = ["--start", minute(5)] if "--start" in arguments else []
        repeats = ["--repeats", "1"] if "--repeats" in arguments else []
        return [*arguments, *start, "--end", minute(10), *repeats, *WITHOUT_SLOW_RUNS]
    return arguments


def drop_later_events(log):
    """Most of a day's events come after the minutes that are cleared, and every replay would check them all."""
    end = datetime.fromisoformat(FIRST_HOUR[log].format(10))
    with zstandard.open(log, "rt", encoding="utf-8") as lines:
        kept = [line for line in lines if datetime.fromisoformat(orjson.loads(line)["at"]) <= end]
    Path(log).write_text("".join(kept), encoding="utf-8")


def expanded(arguments):
    return [name for word in arguments for name in (sorted(Path().glob(word)) if "*" in word else [word])]


def in_this_process(work, _count):
    """Stands in for a comparison's processes, which take longer to start than these replays take to clear."""
    return nullcontext(SimpleNamespace(items=lambda tasks: chain.from_iterable(map(work, tasks))))


def words(text):
    return " ".join(text.split())


def test_the_commands_run_and_print_what_the_tutorial_shows(cli, monkeypatch):
    monkeypatch.setattr("flexreplay.comparison.runner.Workers", in_this_process)
    write_the_readers_files()
    done, printed, lines_shown = [], "", 0
    for page in pages():
        for block in blocks(page):
            if block.file_name:
                Path(block.file_name).write_text(block.code, encoding="utf-8")
            elif block.code.startswith("cat > "):
                subprocess.run(["sh", "-ec", block.code], check=True)
            elif block.language == "text" and page.name == "tutorial.md":
                for line in block.code.splitlines():
                    assert words(line) in printed
                    lines_shown += 1
            for arguments in commands(block):
                if arguments[0] in OFFLINE and not set(arguments) & set(NOT_AT_HAND) and arguments not in done:
                    outcome = cli(*expanded(shortened(arguments)))
                    assert outcome.status == 0, f"{page.name}: {' '.join(arguments)}\n{outcome.out}{outcome.err}"
                    if arguments[:2] == ["import", "rts-gmlc"]:
                        drop_later_events(arguments[-1])
                    done.append(arguments)
                    printed = words(outcome.out)
    assert lines_shown > 5
    assert {arguments[0] for arguments in done} == OFFLINE
    assert Path("my-market/report.html").is_file()

    names = {}
    exec("\n".join(block.code for block in blocks(GUIDE / "python.md") if block.language == "python"), names)
    assert names["account"].setters["name"].to_list() == ["Peaker"]


def test_every_study_file_is_read():
    studies = [block.code for block in blocks(GUIDE / "what-if.md") if block.language == "toml"]
    cases = {name: case for code in studies for name, case in read_study(tomllib.loads(code), [], {}).items()}
    assert len(cases["what-if"].changes) == 4
    assert cases["storm"].changes


def test_each_page_of_the_path_ends_by_pointing_to_the_next():
    path = pages()[:5]
    assert [page.stem for page in path] == ["install", "tutorial", "california", "what-if", "streaming"]
    for page, following in pairwise(path):
        assert f"]({following.name})" in page.read_text(encoding="utf-8").splitlines()[-1]
