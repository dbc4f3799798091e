"""What is said about one design: its tables, violations, warnings, bill and JSON."""
