"""The manual's links lead somewhere, and the files that it names exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "tls" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE_FOLDERS = r"\.ci|benchmarks|cli|config|deploy|docs|examples|scripts|services|shared|tests|twin"
TO_BE_MADE = {"services/railtwin_NAME", "services/railtwin_counter", "tests/services/test_counter.py"}
"""By the reader of contributing.md."""
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if not re.match(r"[a-z]+:", link)]


def broken_links(page):
    broken = []
    for link in relative_links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def missing_paths(page):
    """Of those in the prose. A code block is searched only for scripts to run, as it may name files to be made."""
    named = re.findall(rf"(?<![\w/.-])(?:{SOURCE_FOLDERS})/[\w./*-]*|\bdocker-compose[\w.]*\.yml", prose(page))
    named += re.findall(rf"\bpython ((?:{SOURCE_FOLDERS})/\S+\.py)", page.read_text("utf-8"))
    return [path for path in named if path not in TO_BE_MADE and not any(ROOT.glob(path.rstrip("./")))]


@each_page
def test_links_and_their_anchors_resolve(page):
    assert broken_links(page) == []


@each_page
def test_the_repository_paths_that_a_page_names_exist(page):
    assert missing_paths(page) == []


def test_the_readme_links_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in relative_links(ROOT / "README.md")}
    assert set((ROOT / "docs").glob("*.md")) - linked == set()


def test_faults_in_a_page_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# On `iran-north`\n"
        "[a](#on-iran-north), [b](page.md#comment), [c](gone.md) and [d](https://example.org/gone.md).\n"
        "See `tests/test_docs.py`, `services/railtwin_*` and `tests/gone.py`.\n"
        "```sh\n# comment\npython scripts/gone.py\n```\n",
        "utf-8",
    )
    assert broken_links(page) == ["page.md#comment", "gone.md"]
    assert missing_paths(page) == ["tests/gone.py", "scripts/gone.py"]
