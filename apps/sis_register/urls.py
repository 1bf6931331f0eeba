from django.urls import path

from sis_register.models import Group, Sif, Tag
from sis_register.views import bulk, editing, lists, modifications, unsigned

urlpatterns = [
    path("f/<code>/groups/", lists.group_list, name="groups"),
    path("f/<code>/groups/edit/", bulk.edit, {"model": Group}, name="group_edit_many"),
    path("f/<code>/groups/new/", editing.group_edit, name="group_new"),
    path("f/<code>/groups/<int:pk>/edit/", editing.group_edit, name="group_edit"),
    path("f/<code>/groups/<int:pk>/retire/", editing.retire, {"model": Group}, name="group_retire"),
    path("f/<code>/tags/", lists.tag_list, name="tags"),
    path("f/<code>/tags/names/", lists.names, {"model": Tag}, name="tag_names"),
    path("f/<code>/tags/edit/", bulk.edit, {"model": Tag}, name="tag_edit_many"),
    path("f/<code>/tags/new/", editing.tag_edit, name="tag_new"),
    path("f/<code>/tags/<int:pk>/edit/", editing.tag_edit, name="tag_edit"),
    path("f/<code>/tags/<int:pk>/retire/", editing.retire, {"model": Tag}, name="tag_retire"),
    path("f/<code>/sifs/", lists.sif_list, name="sifs"),
    path("f/<code>/sifs/names/", lists.names, {"model": Sif}, name="sif_names"),
    path("f/<code>/sifs/edit/", bulk.edit, {"model": Sif}, name="sif_edit_many"),
    path("f/<code>/sifs/new/", editing.sif_edit, name="sif_new"),
    path("f/<code>/sifs/<int:pk>/edit/", editing.sif_edit, name="sif_edit"),
    path("f/<code>/sifs/<int:pk>/structure/", editing.structure, name="sif_structure"),
    path("f/<code>/sifs/<int:pk>/retire/", editing.retire, {"model": Sif}, name="sif_retire"),
    path("f/<code>/modifications/", modifications.modification_list, name="modifications"),
    path("f/<code>/modifications/<int:pk>/delete/", modifications.correction, name="modification_delete"),
    path("f/<code>/unsigned-changes/", unsigned.change_list, name="unsigned_changes"),
    path("f/<code>/unsigned-changes/<int:pk>/", unsigned.change, name="unsigned_change"),
]
