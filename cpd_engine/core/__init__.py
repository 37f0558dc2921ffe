"""What every stage shares: the error type, array checks, units and the compiler."""
