"""All that the worker process runs, beside ingest and never in its way."""
