"""Step 5: which rows are one time course, and in what order they were taken."""
