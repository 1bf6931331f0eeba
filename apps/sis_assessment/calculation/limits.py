"""How much one SIF may ask of the engine, so that it holds up no other. The unit is that of `exact.work`."""

#: For one of its figures: about half a second.
MOST_WORK = 2e6
#: For all the draws behind its chance of meeting the requirement.
MOST_WORK_OF_DRAWS = 3e7
