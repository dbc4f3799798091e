"""Plots and maps, for the terminal and for pages."""
