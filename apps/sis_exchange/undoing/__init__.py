"""What undoing an import would do, and what stands in its way. `services/undoing.py` carries it out."""
