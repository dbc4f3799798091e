"""The method of Surco et al. Its loop is in loop.py."""
