from django.dispatch import Signal

# Sent with `clinic`, inside the transaction that changed it.
time_zone_changed = Signal()
