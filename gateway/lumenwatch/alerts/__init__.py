"""What needs an operator's attention: one alert for each luminaire and cause, and no chatter."""
