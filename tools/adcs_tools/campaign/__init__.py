"""Monte Carlo campaigns. `runner.fly_campaign` is the way in."""
