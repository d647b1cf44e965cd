"""From what a laboratory holds to what is known of its state: files, matrices, counts and expectations."""
