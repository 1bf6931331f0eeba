"""The mathematics of sisfollow: numpy and scipy, no Django."""
