"""Reports. Each is described once, as a `Document`, and written as text, xlsx or PDF."""
