"""Graphs and radio networks: generators, interference models and file formats."""
