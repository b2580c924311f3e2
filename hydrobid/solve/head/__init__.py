"""Rivers whose power depends on head, solved as a succession of linear cases."""
