"""Figures for papers, drawn without a display."""
