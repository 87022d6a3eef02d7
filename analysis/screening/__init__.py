"""TB screening from prompted coughs and clinical signs, after Botha and others (2018)."""
