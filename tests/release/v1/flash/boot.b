0d7e9bd5 [1, {"next_resets": 1, "idle": true}]
