"""The drawing kit: the parts of a page, its charts and its words."""
