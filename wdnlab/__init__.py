"""Water distribution network design by optimization."""
