"""What a run returns: the result, its files, its pictures and its report."""
