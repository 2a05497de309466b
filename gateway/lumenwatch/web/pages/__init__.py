"""The dashboard. Pages show the same views as the API, and their forms send changes to the API."""
