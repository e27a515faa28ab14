"""Scheduled events: the move that options price for one, and whether past ones were priced fairly."""
