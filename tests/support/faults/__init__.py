"""Real nodes, brokers and gateways, and the things that go wrong with them."""
