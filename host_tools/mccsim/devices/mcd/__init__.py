"""The Danfoss MCD3000 soft starter, and the MCD Remote Operator."""
