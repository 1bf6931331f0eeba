"""Test plans, interval proposals, their checklist and sign-off."""
