"""`rigpulse demo`: simulated machines, read by the production drivers."""
