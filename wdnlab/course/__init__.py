"""A course of ten weeks, with exercises that check themselves.

weeks.py is the table of the weeks. stubs.txt has the functions that a student completes, and
folder.py writes them out. checker.py compares them with the references in exercises/.
five_functions.py has the one file that `wdnlab exercise` writes.
"""
