"""A Hexamer subclass in, a Mechanism out: its laws and reactions as tables, its pools and its readouts."""
