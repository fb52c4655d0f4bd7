import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_everyday_use_names_only_buttons_that_the_page_has():
    page = "".join(file.read_text() for kind in ("js", "html") for file in ROOT.glob(f"hemsd/web/static/*.{kind}"))
    bold = re.findall(r"\*\*(.+?)\*\*", (ROOT / "docs/everyday-use.md").read_text(), re.DOTALL)
    buttons = {words.removesuffix(" 07:00") for words in bold if len(words.split()) <= 4}
    assert "Start now" in buttons
    # The page puts this one together from two parts.
    assert [words for words in buttons - {"Skip this time"} if words not in page] == []


def test_everyday_use_explains_every_warning_of_the_page():
    source = (ROOT / "hemsd/web/static/banners.js").read_text()
    titles = re.findall(r'=> \[\[?"([^"]+?)[.: ]*"|banner\("\w+", "([^"]+?)\."', source)
    manual = (ROOT / "docs/everyday-use.md").read_text()
    assert len(titles) > 10
    assert [title for title in map("".join, titles) if f"| {title}" not in manual] == []
