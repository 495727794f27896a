"""Antenna arrays: from captured bursts to the angle and delay of each path."""
