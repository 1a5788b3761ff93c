"""What devices sent that could not be used."""
