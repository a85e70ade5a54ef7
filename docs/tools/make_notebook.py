"""Write docs/tutorial.ipynb from docs/tutorial.md. Usage: python docs/tools/make_notebook.py"""

import json
import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "tutorial.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")


def notebook():
    """Each block of Python becomes a code cell, without output, and the text between blocks a text cell."""
    parts = re.split(r"^```python\n(.*?)^```$", PAGE.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)
    kinds = [{"cell_type": "markdown"}, {"cell_type": "code", "execution_count": None, "outputs": []}]
    cells = [
        kinds[place % 2] | {"id": f"cell-{place}", "metadata": {}, "source": text.strip().splitlines(True)}
        for place, text in enumerate(parts)
        if text.strip()
    ]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    content = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(content, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook(), encoding="utf-8")
