"""Reading recordings and oximeter exports as people save them."""
