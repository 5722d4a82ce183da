"""What cuts a wanted command down to a safe one."""
