"""How fusion nodes work together: they agree on ids, and on which of them publishes. They share no evidence."""
