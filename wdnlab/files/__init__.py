"""Files in and out, and every message about bad input."""
