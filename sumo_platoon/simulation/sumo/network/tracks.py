"""What is known of each vehicle of a network, by its slot in the fleet."""

from sumo_platoon.vehicle.state import joined, record

# Who has the car. While it is HELD, SUMO sets its speed, and the law's demand is an upper bound.
LAW, HELD, SUMO, SCRIPT = range(4)

# As SUMO had it after the last step. `code` and `lane` are as in the table, and `predecessor` is a
# slot. `travel` and `acceleration` are those of the last step. `is_opposite` is a car that
# overtakes against the traffic.
_STATE = record(
    floats="origin distance travel lane_position speed acceleration gap length width",
    integers="code lane predecessor predecessor_code",
    switches="is_new is_ours is_opposite",
)
# The car's lane and a doubtful predecessor's, and whether its route leads from one to the other.
_PATH = record(integers="path_from path_to", switches="has_path")
# The vehicle's own values, by its vType or the user's script. A model `eases_off` if it accelerates
# by less than `accel` on an empty road, as IDM does.
_OWN = record(floats="decel emergency_decel tau min_gap speed_factor", switches="eases_off")
# What a platoon may ask for. `speed_boost` multiplies the speed factor, a `lane_change_mode` of
# NONE is the vehicle's own, and a car that `keeps_law` is not lent to SUMO for a merge.
_REQUESTS = record(floats="speed_boost", integers="lane_change_mode", switches="keeps_law")
# The rule's memory, and what SUMO was last told. An `asked` speed of -1 leaves the car to SUMO.
# `ignored` counts the cars ahead that SUMO overlooks, and `ignored_hash` tells when they change.
# A shortened minGap is kept until the odometer reads `short_until`. A car that `is_too_fast` for
# its `coming_limit` keeps its speed factor, and so its `present_limit`, until it has slowed down.
_AUTHORITY = record(
    floats="""
        asked asked_before lent_until scripted_until model_speed short_until sent_min_gap
        sent_boost present_limit coming_limit
    """,
    integers="holder ignored ignored_hash sent_lane_change_mode",
    switches="is_held is_unchecked has_short_tau is_too_fast is_stale",
)
TRACK = joined(_STATE, _PATH, _OWN, _REQUESTS, _AUTHORITY)
