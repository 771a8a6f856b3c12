"""The conditions behind the warnings.

Each takes the facts and whether its warning is set now, for the deadband. It returns None when its own
inputs are not valid, and the warning then keeps its last state.
"""

from gateway.monitor.facts import Facts


def data_invalid(facts: Facts, active: bool) -> bool:
    return not facts.all_valid


def release_pressure_low(facts: Facts, active: bool) -> bool | None:
    return facts.air.low


def stop_distance_exceeded(facts: Facts, active: bool) -> bool | None:
    if facts.stop is None:
        return None
    axis = facts.axis
    return facts.stop.stop_distance > axis.max_stop_distance * (1 - axis.deadband * active)


def cannot_stop(facts: Facts, active: bool) -> bool | None:
    if facts.holding is None:
        return None
    # The holding factor is capacity over the same steady load that the sliding force must beat.
    sliding = facts.axis.assumptions.sliding_factor(facts.axis.brake)
    endless = facts.stop is not None and facts.stop.stop_time == float("inf")
    return endless or facts.holding[1] * sliding <= 1 + facts.axis.deadband * active


def holding_margin_low(facts: Facts, active: bool) -> bool | None:
    if facts.holding is None:
        return None
    return facts.holding[1] < facts.axis.min_holding_factor * (1 + facts.axis.deadband * active)


def cannot_hold(facts: Facts, active: bool) -> bool | None:
    if facts.holding is None:
        return None
    return facts.holding[1] <= 1 + facts.axis.deadband * active


def brake_drag(facts: Facts, active: bool) -> bool | None:
    return facts.air.dragging and (active or facts.air.drag_time_reached)


def travel_insufficient(facts: Facts, active: bool) -> bool | None:
    axis, stop, speed = facts.axis, facts.stop, facts.speed
    if stop is None or speed is None or facts.position is None or axis.travel is None:
        return None
    # The axis has moved on since its position was read.
    moved = speed * facts.position_age
    forward, backward = (max(0.0, moved), max(0.0, -moved)) if axis.signed_speed else (abs(moved),) * 2
    band = (axis.travel[1] - axis.travel[0]) * axis.deadband / 10 * active
    return (
        facts.position + forward + stop.reach_forward + band > axis.travel[1]
        or facts.position - backward - stop.reach_backward - band < axis.travel[0]
    )


def brake_unsuitable(facts: Facts, active: bool) -> bool:
    return not (facts.axis.brake.for_estops or facts.axis.holding_only)


def audit_fault(facts: Facts, active: bool) -> bool:
    return facts.site.audit_fault


def output_fault(facts: Facts, active: bool) -> bool:
    return bool(facts.failing_outputs)


def gateway_overloaded(facts: Facts, active: bool) -> bool:
    return facts.site.overloaded
