"""Where concerns are raised: about a tag, a group or a SIF. `sis_assessment.concerns` has their kinds."""
