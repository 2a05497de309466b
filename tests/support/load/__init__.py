"""A simulated city, and the means to make it talk to a real gateway at full speed."""
