"""The two-layer model of Gerrity and McPherson (1971), in sigma coordinates."""
