"""What the controller knows: runs, loads, choices and the ledger."""
