"""The books on the morning page."""
