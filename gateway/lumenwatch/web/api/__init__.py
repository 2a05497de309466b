"""The routes under /api/v1. Their answers may gain keys, and never lose one."""
