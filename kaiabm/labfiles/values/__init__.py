"""Step 4: the cells as hours, fractions and micromolar."""
