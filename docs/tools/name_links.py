"""A Sphinx extension that links a public name, where a page has it as code, to the API reference."""

import public_names
from docutils import nodes
from sphinx.addnodes import pending_xref

TARGETS = {name: name for name in public_names.exported()}
TARGETS |= {name.rpartition(".")[2]: name for name in TARGETS}
ALSO_ARGUMENTS = {"periods", "reaction"}  # in a guide, these often name an argument or a column


def link_names(app, doctree):
    for paragraph in doctree.findall(nodes.paragraph):
        for code in [child for child in paragraph.children if isinstance(child, nodes.literal)]:
            name = code.astext()
            if name in TARGETS and (name not in ALSO_ARGUMENTS or is_api_summary(app, paragraph)):
                link = pending_xref(refdomain="py", reftype="obj", reftarget=f"kaiabm.{TARGETS[name]}")
                paragraph.replace(code, link)
                link += code


def is_api_summary(app, paragraph):
    return app.env.docname == "reference/api" and isinstance(paragraph.parent, nodes.section)


def setup(app):
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
