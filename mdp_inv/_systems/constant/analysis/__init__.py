"""Joint replenishment under constant demand."""
