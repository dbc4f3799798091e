"""The classroom TUI. state/ knows nothing of Textual; panes/ and dialogs/ draw it."""
