"""Four made-up facilities and their history. Every name, rate and event here is invented."""

from sis_dashboard.demo.builder import ACCOUNTS, PASSWORD, build_demo

__all__ = ["ACCOUNTS", "PASSWORD", "build_demo"]
