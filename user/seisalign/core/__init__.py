"""What every method shares at the door of the library: refusals, checks, units and gates."""
