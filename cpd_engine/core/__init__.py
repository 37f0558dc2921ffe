"""What every stage shares: the error type, checks of input, units and the compiler."""
