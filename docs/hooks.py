"""What MkDocs needs to make a site of pages that are written to be read as plain Markdown."""

import inspect
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

import critangle

ROOT = Path(__file__).resolve().parents[1]
TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def on_files(files, config):
    """Add the pages of the top folder, and the reference of every exported name."""
    for name, page in TOP_PAGES.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        files.append(File.generated(config, page, content=text))
    for page, text in _reference().items():
        files.append(File.generated(config, page, content=text))
    return files


def _reference():
    """A page for each exported name, and their index."""
    pages, index = {}, ["# Python functions", "", "[The guide](api.md) shows them at work."]
    for kind, wanted in (("function", inspect.isfunction), ("type", inspect.isclass)):
        index += ["", f"| {kind} | summary |", "|---|---|"]
        for name in critangle.__all__:
            if wanted(value := getattr(critangle, name)):
                page = f"{kind}s/{name}.md"  # layerfit and LayerFit differ only in case
                summary = inspect.getdoc(value).splitlines()[0].replace("|", r"\|")
                index.append(f"| [`{name}`]({page}) | {summary} |")
                entry = f"::: {value.__module__}.{name}\n\n[All functions](../reference.md)"
                pages[page] = f"---\ntitle: {name}\n---\n{entry}"
    return {**pages, "reference.md": "\n".join(index)}


def on_page_markdown(markdown, page, config, files):
    source = page.file.src_uri
    folder = "" if source in TOP_PAGES.values() else posixpath.dirname(f"docs/{source}")

    def relinked(link):
        """A link to a file that is not on the site keeps only its words."""
        mark, words, path, anchor = link.groups()
        target = posixpath.normpath(posixpath.join(folder, path))
        if not (ROOT / target).exists():
            return link[0]  # MkDocs reports it
        if target not in TOP_PAGES and not target.startswith("docs/"):
            return words
        if words.endswith(".md"):  # a page's title says more than its file's name
            words = (ROOT / target).read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        on_site = TOP_PAGES.get(target, target.removeprefix("docs/"))
        relative = posixpath.relpath(on_site, posixpath.dirname(source) or ".")
        return f"{mark}[{words}]({relative}{anchor})"

    markdown = re.sub(r"(!?)\[([^\[\]]*)\]\((?!https?:)([^)#\s]+)(#[^)\s]*|)\)", relinked, markdown)
    # The tags by which tests/docs runs a block. A file's name becomes the block's title.
    markdown = re.sub(r"(?m)^(```\w+) run( data)?$", r"\1", markdown)
    return re.sub(r"(?m)^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown)
