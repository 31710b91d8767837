"""Gait phase, foot events, joint derivatives, speed and slope."""
