"""Tables, plots and JSON, shared by the commands, the TUI and the lessons."""
