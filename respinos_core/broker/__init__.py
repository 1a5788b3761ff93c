"""The broker's logins and configuration, all derived from MongoDB and the secret key."""
