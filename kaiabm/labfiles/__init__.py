"""Spreadsheets and plate readers into tables. Nothing here knows of the model."""
