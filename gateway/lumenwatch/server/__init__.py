"""The running gateway: three processes that share one database.

The first serves the web and supervises the others: ingest, and the worker for everything that
can wait. As processes, they do not wait for each other's interpreter lock.
"""
