"""Simulated luminaires, with physics of their own that the ledger and the rules never see."""
