"""The examples in the README and docs/ run; docs/book.md says how they are fenced."""

import re
from pathlib import Path

import pytest
from PIL import Image

from support import ROOT, run, shared

FENCE = re.compile(r"^```(\w+) ([^\n`]+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return [(kind, tags.split(), text) for kind, tags, text in FENCE.findall(page.read_text())]


def link_reference_data():
    for file in shared("field").iterdir():
        if not Path(file.name).exists():
            Path(file.name).symlink_to(file)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, pytestconfig):
    names = {}
    for kind, tags, text in examples(page):
        if "data" in tags:
            link_reference_data()
        if tags[0].startswith("file="):
            Path(tags[0].removeprefix("file=")).write_text(text)
        elif (kind, tags[0]) == ("python", "run"):
            exec(compile(text, str(page), "exec"), names)
        else:
            assert (kind, tags[0]) == ("sh", "run"), "unknown fence"
            run(f"set -e\n{text}")
    for name in re.findall(r"\]\(figures/(\w+\.png)\)", page.read_text()):
        # A page shows only figures that its examples make; a flow leaves them in Fig/.
        with Image.open(name if Path(name).exists() else f"Fig/{name}") as made:
            if pytestconfig.getoption("--figures"):
                made.convert("RGB").quantize(256).save(
                    page.parent / "figures" / name, optimize=True
                )


@pytest.mark.parametrize("page", sorted({*PAGES, *ROOT.glob("docs/*/*.md")}), ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
