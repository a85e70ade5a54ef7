"""Step 3: what each column means, and what the text round the table says of it."""
