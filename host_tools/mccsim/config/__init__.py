"""What a user writes, the checked plan that it becomes, and the kinds of device."""
