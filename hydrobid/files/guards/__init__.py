"""What keeps files safe from a slip, a second run or a kill."""
