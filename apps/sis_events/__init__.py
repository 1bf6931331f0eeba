"""What happens in the plant: notifications and their review, tests, demands and bypasses."""
