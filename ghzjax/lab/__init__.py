"""From what a laboratory holds to one recommendation: files, counts, frames and error bars."""
