"""Measures of one stretch and of many. Offline, so the filters may look ahead."""
