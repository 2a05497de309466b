"""The routes under /api/v1. What they return may grow, and never shrinks."""
