"""Figures. Each function draws one, and `style.save_figure` writes it."""
