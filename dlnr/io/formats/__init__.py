"""One file for each kind of source. Each returns a draft, and `registry` lists them."""
