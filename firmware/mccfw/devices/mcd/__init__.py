"""The Danfoss MCD3000 soft starter, reached directly or through a Remote Operator."""
