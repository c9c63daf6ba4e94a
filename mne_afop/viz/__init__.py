"""Figures, the report and the browser. Matplotlib is imported only with these modules."""
