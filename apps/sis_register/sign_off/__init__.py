"""No way round sign-off: what is loosened outside a proposal awaits a second SIS responsible."""
