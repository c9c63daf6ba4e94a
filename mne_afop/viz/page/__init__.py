"""The review page: one HTML file in which a reader checks every repair, and rejects any."""

from .document import save_review_page

__all__ = ["save_review_page"]
