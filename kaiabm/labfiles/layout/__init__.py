"""Step 2: where the tables stand among the cells, brought to a row for each time."""
