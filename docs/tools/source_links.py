"""A Sphinx extension that makes links to the project's files work on the site, as they do in a clone.

A link such as ``../kaiabm/agents.py`` leads to a page that shows the file, or all the files of a folder.
"""

import html
import os
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
LINK = re.compile(r"\[([^\[\]]+)\]\((\.\./[^)#\s]+)\)")
LANGUAGES = {".py": "python", ".pyi": "python", ".toml": "toml", ".json": "json"}


def linked_file(page, target):
    """The path in the project that a link names, or None if the link leads to the manual or to nothing."""
    path = (page.parent / target).resolve()
    return path.relative_to(ROOT) if path.exists() and not path.is_relative_to(DOCS) else None


def page_name(path):
    return "source/" + path.as_posix().lstrip(".")


def redirect_links(app, name, source):
    page = Path(app.env.doc2path(name))

    def redirected(link):
        if (path := linked_file(page, link[2])) is None:
            return link[0]
        address = Path(os.path.relpath(DOCS / page_name(path), page.parent)).as_posix()
        return f'<a href="{address}.html">{link[1]}</a>'

    if page.suffix == ".md":
        source[0] = LINK.sub(redirected, source[0])
    else:  # a notebook's link to itself is there to download it
        source[0] = source[0].replace(f"]({page.name})", f"](path:{page.name})")


def source_pages(app):
    links = [(page, link) for page in DOCS.rglob("*.md") for link in LINK.findall(page.read_text("utf-8"))]
    for path in {linked_file(page, target) for page, (_, target) in links} - {None}:
        body = f"<h1>{html.escape(path.as_posix())}</h1>"
        if (ROOT / path).is_file():
            body += highlighted(app, ROOT / path)
        for file in sorted((ROOT / path).glob("*.*")):
            body += f"<h2>{html.escape(file.name)}</h2>{highlighted(app, file)}"
        yield page_name(path), {"title": path.name, "body": body}, "page.html"


def highlighted(app, file):
    return app.builder.highlighter.highlight_block(
        file.read_text("utf-8"), LANGUAGES.get(file.suffix, "text")
    )


def setup(app):
    app.connect("source-read", redirect_links)
    app.connect("html-collect-pages", source_pages)
    return {"parallel_read_safe": True}
