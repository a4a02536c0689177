"""The library that railtwin's services share.

Every module of the distribution is private. Programs use the commands, the files and the MQTT messages.
"""
