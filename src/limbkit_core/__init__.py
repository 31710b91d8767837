"""Settings, node runtime, signal filters, and reading and writing recordings."""
