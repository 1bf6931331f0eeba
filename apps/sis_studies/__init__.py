"""What-if studies, simulations and fits."""
