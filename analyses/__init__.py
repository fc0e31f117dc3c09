"""Direct and stepping analyses, with their algorithms and controls."""
