"""Access control for every route, in front of the router, so that no route can forget it."""
