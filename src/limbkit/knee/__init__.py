"""The knee system offline: reading its recordings, fitting, predicting and replaying."""
