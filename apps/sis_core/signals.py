from django.dispatch import Signal

# Sent with `facility`, inside the transaction, when something that assessments are made from has changed.
# If that was nothing but events of single tags, `tags` holds their ids.
inputs_changed = Signal()

# Sent by a model with `writer`, before an act's first write of it. A receiver can add a closing step to the act.
about_to_write = Signal()
