"""Many cases at once: finding them, varying them, and running them on cores or on a cluster."""
