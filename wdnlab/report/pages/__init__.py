"""Whole pages: the HTML report, lessons, their handouts, and records in a notebook."""
