"""The tables that `lumenwatch life` reads, as laboratories and engineers write them."""
