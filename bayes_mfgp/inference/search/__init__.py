"""The choice of structure: which jumps there are, which side each row is on, and how the levels are linked."""
