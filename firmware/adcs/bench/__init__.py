"""The air bearing, the self-test and the prompt. Nothing here is loaded in orbit."""
