"""From cells and fidelities to kernel launches: the choice of method, packing, and derivatives."""
