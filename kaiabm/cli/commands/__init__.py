"""A module for each command: its docstring is the summary, `add_arguments` its options, `main` its work."""
