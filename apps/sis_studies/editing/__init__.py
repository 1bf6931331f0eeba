"""The model editor.

The page holds a signed draft and sends it back with what the user did. Only the control that was used is read, so
nothing else in the model passes through a form, and nothing can be rounded or dropped on the way.
"""

from sis_studies.editing.draft import Draft

__all__ = ["Draft"]
