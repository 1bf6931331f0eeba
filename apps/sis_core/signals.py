from django.dispatch import Signal

# Sent with `facility`, inside the transaction, when something that assessments are made from has changed.
# If that was nothing but events of single tags, `tags` holds their ids.
inputs_changed = Signal()
