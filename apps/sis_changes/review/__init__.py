"""What the product itself can find out about a proposal. Nothing here writes."""
