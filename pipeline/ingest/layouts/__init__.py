"""Layouts, each a function from a header to a `Layout`, or to None if the table is not of that kind.

A kind of input lists its own, vendors before those that go by usual names alone.
"""
