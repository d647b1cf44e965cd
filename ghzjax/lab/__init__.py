"""From what is known of a state to one recommendation: frames, codes and error bars."""
