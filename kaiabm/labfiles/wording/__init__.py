"""What one cell says, taken by itself: its words, number, time or heading. Every step uses these."""
