"""Cross-sections, their shapes and their yield surfaces."""
