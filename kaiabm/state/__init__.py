"""The one state of a reaction: its arrays, live views of them, and the event log."""
