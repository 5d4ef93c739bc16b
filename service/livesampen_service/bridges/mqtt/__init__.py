"""`livesampen bridge mqtt`: broker → payloads → ordering → uplink, and acknowledgements back."""
