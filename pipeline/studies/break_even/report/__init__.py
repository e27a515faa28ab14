"""The morning page's sections on break-evens."""
