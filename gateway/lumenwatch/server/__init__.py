"""The running gateway: three processes that share one database.

The first serves the web and supervises the others: ingest, and the worker for everything that
can wait. Apart, none of them waits for another's turn at the interpreter.
"""
