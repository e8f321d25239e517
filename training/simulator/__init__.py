"""Simulated photographs with their sharp twins. They are grey, and their values run from 0 to 1."""
