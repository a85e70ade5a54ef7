"""The one state of a model: its arrays, live views of them, and the event log."""
