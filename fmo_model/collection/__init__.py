"""The benchmark collection: problems from the literature, in FMO and VTS, by size and by cut."""
