"""Simulated photographs with their sharp twins, made in linear light and in a camera's order.

Pictures are float32 with red, green and blue on the axis before the rows, and white is 1.
"""
