"""Running a solve: back ends, the sequence of stages, the verdict and checkpoints."""
