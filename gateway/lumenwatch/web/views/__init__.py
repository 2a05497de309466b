"""What the API answers and the pages show: the models, and the functions that build them."""
