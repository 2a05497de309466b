"""Whatever the manual points at exists: pages, headings and source files."""

import re
import tomllib

import pytest

from tests.support.servers import ROOT

PAGES = [ROOT / "README.md", ROOT / "tests/README.md", *sorted(ROOT.glob("docs/*.md"))]
PACKAGES = (ROOT, ROOT / "gateway/lumenwatch", ROOT / "edge/lumenwatch_edge")
FOLDERS = {each.name for package in PACKAGES for each in package.iterdir() if each.is_dir()}
FOLDERS -= {"build"}  # which the reader makes
MADE_BY_THE_READER = {"main.py", "boot.py"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def resolves(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    assert [link for link in links if not resolves(link, page)] == []


@each_page
def test_cited_source_paths_exist(page):
    words = set(re.findall(r"`(\w[\w./-]*)`", prose(page))) - MADE_BY_THE_READER
    in_a_folder = {word for word in words if "/" in word and word.split("/")[0] in FOLDERS}
    paths = in_a_folder | {word for word in words if word.endswith(".py")}
    assert [path for path in paths if not any((top / path).exists() for top in PACKAGES)] == []


def test_pages_that_the_source_cites_exist():
    files = [*ROOT.glob("deploy/**/*"), *(f for top in PACKAGES[1:] for f in top.rglob("*.py"))]
    texts = (file.read_text("utf-8") for file in files if file.is_file())
    links = {link for text in texts for link in re.findall(r"docs/[\w-]+\.md(?:#[\w-]+)?", text)}
    assert links and [link for link in links if not resolves(link, PAGES[0])] == []


def test_the_readme_links_every_page():
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


def test_the_architecture_gives_the_import_order_that_is_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    _main, *layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    order = "\n".join(layers).replace(" | ", ", ")
    assert f"```\n{order}\n```" in (ROOT / "docs/architecture.md").read_text("utf-8")
