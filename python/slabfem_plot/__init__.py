"""Plots of what slabfem's applications write into their output folders."""
