"""Geyer and Herr's planar walker (2010): seven segments, seven muscles a leg, and reflexes."""
