"""The numerics. Nothing here prints or imports a front end."""
