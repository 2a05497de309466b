"""Forecasts and the service record, turned into work: the plan, fleet reliability and dossiers."""
