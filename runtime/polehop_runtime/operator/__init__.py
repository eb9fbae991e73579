"""The operator's orders, and the answers to them."""
