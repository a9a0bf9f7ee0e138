"""Commanding vehicles that speak VDA 5050 over MQTT. Only `broker` needs paho-mqtt."""
