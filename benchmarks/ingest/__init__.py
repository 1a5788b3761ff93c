"""How many readings a worker stores, and how soon people see them."""
