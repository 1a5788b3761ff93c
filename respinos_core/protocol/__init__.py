"""Wire types: the topics and bodies that devices and the backend exchange."""
