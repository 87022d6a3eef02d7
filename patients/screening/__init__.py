"""TB screening: the people screened, their prompted coughs, and the models a clinic trains on them."""
