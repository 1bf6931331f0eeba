from sis_core.api.resources import urls_of
from sis_register.api.equipment import Groups, IntervalChanges, Modifications, Replacements, Tags
from sis_register.api.sifs import SifElements, Sifs
from sis_register.api.unsigned import UnsignedChanges

urlpatterns = urls_of(Groups, Tags, Replacements, IntervalChanges, UnsignedChanges, Sifs, SifElements, Modifications)
