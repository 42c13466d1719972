"""The oriented graph. It knows of no set, and calls hooks where one must keep up."""
