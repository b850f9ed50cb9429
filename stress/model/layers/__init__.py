"""What a `Description` is built from. Each layer adds what follows from the one before."""
