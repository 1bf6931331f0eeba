"""The overview pages and the demo."""
