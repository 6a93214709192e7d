"""Messages as the bytes that DDS carries and bags store, with no message object in between."""
