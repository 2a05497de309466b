"""From samples to counters of ageing, and when to report them."""
