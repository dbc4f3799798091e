"""What the TUI shows and remembers, as plain Python with no widgets."""
