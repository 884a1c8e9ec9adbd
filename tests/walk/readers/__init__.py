"""Outputs as plain figures, read without the product's own code."""
