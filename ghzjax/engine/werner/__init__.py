"""Werner states: the choice of method, packing, launches, derivatives and roots."""
