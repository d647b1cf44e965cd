"""Any state: its tables, the choice of method, batches and the search for the best code."""
