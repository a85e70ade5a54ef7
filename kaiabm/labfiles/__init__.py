"""Spreadsheets and plate readers' exports into tables. Nothing here knows of the model.

A file is read in three steps, which `read.py` joins:

1. `files/` turns a file of any type into rows of text.
2. `guess/` looks at those rows and produces a `Layout` (`layout.py`), or refuses. All heuristics about
   where a table is and what its columns mean are there. A user who states a layout skips this step.
3. `reader/` applies the layout. It checks that the layout fits, and never looks at what a heading means.

`wording/` parses single cells (numbers, times, headings) for both, and `layout_file.py` is layout.toml.
"""
