"""The manual's links, anchors and repository paths lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
PACKAGES = ["clearing", "flexreplay", "schemas", "streams"]
FOLDERS = "|".join([*PACKAGES, "benchmarks", "deploy", "docs", "examples", "tests", r"\.ci"])
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
INLINE = re.compile(r"`[^`]+`")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them: lower case, without punctuation, and numbered where a heading repeats."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    slugs = [re.sub(r"\]\(.*?\)|[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{slug}-{slugs[:i].count(slug)}" if slug in slugs[:i] else slug for i, slug in enumerate(slugs)}


def relative_links(page):
    links = re.findall(r"\]\(([^)\s]+)\)", INLINE.sub("code", prose(page)))
    return [link for link in links if not re.match(r"\w+:", link)]


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))


def repository_paths(page):
    """The paths in code, inline or fenced, that begin with one of the repository's folders."""
    code = "\n".join(FENCED.findall(page.read_text(encoding="utf-8")) + INLINE.findall(prose(page)))
    paths = re.findall(rf"(?<![\w./~-])(?:{FOLDERS})/[\w./*-]*", code)
    return paths + [f"benchmarks/{name}.py" for name in re.findall(r"-m benchmarks\.(\w+)", code)]


def broken_links(page):
    return [link for link in relative_links(page) if not leads_somewhere(page, link)]


def missing_paths(page):
    return [path for path in repository_paths(page) if not any(ROOT.glob(path.rstrip("./")))]


@each_page
def test_every_relative_link_and_anchor_exists(page):
    assert broken_links(page) == []


@each_page
def test_every_repository_path_exists(page):
    assert missing_paths(page) == []


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    listed = {DOCS / link.partition("#")[0] for link in relative_links(index)}
    assert set(DOCS.rglob("*.md")) - listed == {index}


def test_faults_in_a_page_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `at` field\n[a](#the-at-field) [b](#gone) [`c`](gone.md) `tests/docs` `tests/gone`\n"
        "```sh\npython -m benchmarks.gone\n```\n"
    )
    assert broken_links(page) == ["#gone", "gone.md"]
    assert missing_paths(page) == ["tests/gone", "benchmarks/gone.py"]
