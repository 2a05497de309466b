"""The sentences for what is stored as codes and values. Pages and notifications share them."""
