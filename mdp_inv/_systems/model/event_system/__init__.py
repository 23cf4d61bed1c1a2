"""What makes a system of ours, written as events, a full kind. `system.py` says how to add one."""
