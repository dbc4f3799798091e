"""The method of Surco et al. Its loop is in wdnlab/loop.py."""
