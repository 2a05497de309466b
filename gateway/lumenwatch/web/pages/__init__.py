"""The dashboard. Pages are made from what the API's functions return; changes go to the API."""
