"""Clients of the service that bring it samples from MQTT and from Lab Streaming Layer."""
