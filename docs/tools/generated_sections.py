"""A Sphinx extension that fills in the generated parts of the pages.

A page asks for one with a comment, such as ``<!-- generate api: mix rhythm -->``, which a plain Markdown
viewer does not show. The word after "generate" names a function of this file.
"""

import ast
import inspect
import re
from pathlib import Path

import public_names

import kaiabm
from kaiabm import Constant, cli, mechanisms

DOCS = Path(__file__).parents[1]


def readme():
    """The README, from below its title to above its list of pages."""
    text = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    text = text.partition("\n")[2].partition("\n## Manual")[0]
    return re.sub(r"\]\((?!http|#)", "](../", text).replace("](../docs/", "](")


def navigation():
    """The sidebar: a group for each heading of index.md, with the pages that its table lists."""
    groups = []
    for section in (DOCS / "index.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", section, re.MULTILINE)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        groups.append(f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}```\n")
    return "\n".join(groups)


def api(*names):
    """The docstrings of these public names, each followed by that of its result."""
    exported, entries = public_names.exported(), []
    for name in names:
        entries.append(_entry(name, exported[name]))
        for result in public_names.results(exported[name]):
            setattr(kaiabm, result.__name__, result)  # so that the site does not name its private module
            entries.append(_entry(result.__name__, result))
    return "```{eval-rst}\n" + "\n".join(entries) + "```\n"


def _entry(name, item):
    if inspect.isfunction(item):
        return f".. autofunction:: kaiabm.{name}\n"
    members = [] if name.startswith("mechanisms.") else public_names.members(item)  # the gallery has those
    signature = "" if public_names.is_constructed(item) else "()"
    options = f"   :members: {', '.join(members)}\n" if members else ""
    return f".. autoclass:: kaiabm.{name}{signature}\n{options}"


def commands():
    """Each command's --help."""
    options = f"   :module: {__name__}\n   :func: escaped_parser\n   :prog: kaiabm\n   :nodefault:\n"
    return "\n".join(
        f"## kaiabm {name}\n\n```{{eval-rst}}\n.. argparse::\n{options}   :path: {name}\n```\n"
        for name in cli.COMMANDS
    )


def escaped_parser():
    """The command line, with its plain help texts made safe to read as reStructuredText."""

    def escaped(text):
        return text and re.sub(r"[*|`\\]|_\b|:(?=//)", r"\\\g<0>", text)

    parser = cli.parser()
    for command in parser._subparsers._group_actions[0].choices.values():
        command.description, command.epilog = escaped(command.description), escaped(command.epilog)
        for option in command._actions:
            option.help = escaped(option.help)
    return parser


def mechanism(name):
    """A shipped mechanism's code, without its docstring. Long code also gets a table of constants."""
    cls = getattr(mechanisms, name)
    source = inspect.getsource(cls)
    lines, docstring = source.splitlines(), ast.parse(source).body[0].body[0]
    body = "\n".join(lines[docstring.end_lineno :]).strip("\n")
    text = f"```python\n{_with_imports(cls, [lines[0], body])}\n```\n"
    if len(lines) < 80:
        return text
    constants = [item for item in vars(cls).values() if isinstance(item, Constant) and item.doc]
    table = "| Constant | Default | Unit | Meaning |\n|---|---|---|---|\n" + "".join(
        f"| `{item.name}` | {item.default:g} | {item.unit} | {item.doc} |\n" for item in constants
    )
    return _folded("Constants", table) + _folded("Code", text)


def _with_imports(cls, parts):
    """The code as a user would write it, so that it runs when copied."""
    code = "\n".join(parts)
    module = inspect.getsource(inspect.getmodule(cls))
    for node in reversed(ast.parse(module).body):
        if isinstance(node, ast.FunctionDef) and re.search(rf"\b{node.name}\(", code):
            code = f"{ast.get_source_segment(module, node)}\n\n\n{code}"
    code = code.replace(" -> Yields", "").replace(": Monomer", "")
    imports = {
        "math": ("exp", "log"),
        "typing": ("Any",),
        "kaiabm": ("Constant", "Hexamer", "Variable", "reaction"),
    }
    used = {one.id for one in ast.walk(ast.parse(code)) if isinstance(one, ast.Name)}
    needed = {source: sorted(used.intersection(names)) for source, names in imports.items()}
    return (
        "".join(f"from {one} import {', '.join(names)}\n" for one, names in needed.items() if names)
        + "\n\n"
        + code
    )


def _folded(title, text):
    return f"<details><summary>{title}</summary>\n\n{text}\n</details>\n\n"


def fill_in(app, page, source):
    sections = {function.__name__: function for function in (readme, navigation, api, commands, mechanism)}
    source[0] = re.sub(
        r"^<!-- generate (\w+):?(.*?)-->$",
        lambda found: sections[found[1]](*found[2].split()),
        source[0],
        flags=re.MULTILINE | re.DOTALL,
    )


def setup(app):
    app.connect("source-read", fill_in, priority=100)
    # Sphinx cannot see what these sections depend on, so it reads their pages at every build.
    app.connect("env-get-outdated", lambda *_: ["index", "gallery", "reference/api", "reference/commands"])
    return {"parallel_read_safe": True}
