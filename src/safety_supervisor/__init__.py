"""The one gate between any controller and any motor."""
