from django.dispatch import Signal

# Sent with `facility`, inside the transaction, when something that assessments are made from has changed.
inputs_changed = Signal()
